"""A spiral cut into pieces of constant angular acceleration, and the fastest way along it."""

from functools import partial

import numpy as np

from flight.compiled.records import Floats
from ground.planners.limits import Limits
from ground.planners.spirals.facets import facets
from ground.planners.spirals.geometry import Spiral
from ground.planners.tracks import Piece


def graded_angles_rad(start_rad: float, end_rad: float, pieces: int) -> Floats:
    """Closest together at the two ends, where the burns are. The end itself is left out."""
    span_rad = end_rad - start_rad
    # However many turns there are, a burn lasts less than a radian or so.
    knee_rad = min(span_rad / 10, 1.0)
    first_rad = knee_rad / pieces
    distances_rad = np.append(0, np.geomspace(first_rad / 10, span_rad / 2, 400))
    density = 1 / (distances_rad + first_rad) / 3 + 1 / (distances_rad + knee_rad) + 12 / span_rad
    counts = np.append(0, np.cumsum(np.diff(distances_rad) * (density[1:] + density[:-1])))
    places = np.linspace(-1, 1, pieces + 1)[:-1]
    from_end_rad = np.interp((1 - np.abs(places)) * counts[-1], counts, distances_rad)
    return np.where(places < 0, start_rad + from_end_rad, end_rad - from_end_rad)


class Course:
    """The unknowns are the angular rates at the joins, where `given_rad_s` is NaN.

    Along a piece the rate squared, x, is linear in the angle. The limits on a piece are therefore
    rows of `at_start * x0 + at_end * x1 <= 1`.
    """

    def __init__(
        self, spiral: Spiral, limits: Limits, angles_rad: Floats, given_rad_s: Floats
    ) -> None:
        self.spiral, self.limits = spiral, limits
        self.angles_rad, self.given_rad_s = angles_rad, given_rad_s
        self.steps_rad = np.diff(angles_rad)
        self.middles_rad = angles_rad[:-1] + self.steps_rad / 2
        load = partial(spiral.load, limits)
        joins = np.array(facets(spiral, load, angles_rad))
        middles = facets(spiral, load, self.middles_rad)
        at_start, at_end = [], []
        for share, (accel, square) in ((0, joins[:, :-1]), (0.5, middles), (1, joins[:, 1:])):
            change = accel / (2 * self.steps_rad[:, None])
            at_start.append((1 - share) * square - change)
            at_end.append(share * square + change)
        self.at_start, self.at_end = np.hstack(at_start), np.hstack(at_end)
        self._ceilings = self._highest_squares()
        self.fastest_rad_s = self.fastest_under(np.inf)

    @property
    def shortest_s(self) -> float:
        """Infinite if the given rates cannot be met."""
        missed = self.fastest_rad_s < self.given_rad_s * (1 - 1e-6)
        return np.inf if missed.any() else float(self.times_s(self.fastest_rad_s).sum())

    def fastest_under(self, top_rad_s: float) -> Floats:
        """The highest rates from which the craft can brake in time, and that it can reach."""
        wanted_rad_s = np.where(np.isnan(self.given_rad_s), top_rad_s, self.given_rad_s)
        squares = np.minimum(self._ceilings, wanted_rad_s**2)
        _hold_back(squares[::-1], self.at_end[::-1], self.at_start[::-1])
        _hold_back(squares, self.at_start, self.at_end)
        return np.sqrt(squares)

    def times_s(self, rates_rad_s: Floats) -> Floats:
        return 2 * self.steps_rad / (rates_rad_s[:-1] + rates_rad_s[1:])

    def pieces(self, rates_rad_s: Floats) -> list[Piece]:
        times_s = self.times_s(rates_rad_s)
        return list(map(Piece, times_s.tolist(), (np.diff(rates_rad_s) / times_s).tolist()))

    def _highest_squares(self) -> Floats:
        """At each join, the x above which no acceleration holds the curve on either side."""
        ceilings = np.full(len(self.angles_rad), np.inf)
        for piece, (start, end) in enumerate(zip(self.at_start, self.at_end, strict=True)):
            # A row that pushes both ends down is met by holding both to the same ceiling.
            both = np.where((start >= 0) & (end >= 0), start + end, 0).max()
            braking, speeding = (start > 0) & (end < 0), (start < 0) & (end > 0)
            # Each pair of a braking and a speeding row crosses at the most that the two allow.
            a, b, c, d = start[braking, None], end[braking, None], start[speeding], end[speeding]
            area = a * d - b * c
            for join, span in ((piece, d - b), (piece + 1, a - c)):
                inverse = max(both, (area / span).max(initial=1e-300))
                ceilings[join] = min(ceilings[join], 1 / inverse)
        return ceilings


def _hold_back(squares: Floats, behind: Floats, ahead: Floats) -> None:
    """Lower each x, in place, to the most that the one before it allows."""
    for piece, (near, far) in enumerate(zip(behind, ahead, strict=True)):
        rows = (near < 0) & (far > 0)
        reachable = (1 - near[rows] * squares[piece]) / far[rows]
        squares[piece + 1] = reachable.min(initial=squares[piece + 1])
