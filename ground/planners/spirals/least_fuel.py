"""The rates along a course that use least fuel in a given time.

A piece's impulse is linear in the rates at its ends, so fuel is a maximum of linear functions.
Time and thrust need 1/rate and rate^2, which are replaced by bounds that are exact at the present
rates. Each linear program thus gives a timing that keeps every limit and costs no more than the
last. The bounds are drawn closer until nothing more is gained.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import brentq, linprog

from flight.compiled.records import Floats
from flight.errors import InputError
from ground.planners.spirals.course import Course
from ground.planners.spirals.facets import facets
from ground.progress import showing_progress

MOST_STEPS = 60
_WIDEST, _NARROWEST = 0.5, 0.01  # logarithms of the most that a rate may change in one step
_KNOTS = np.array([-1, -0.4, -0.1, 0, 0.1, 0.4, 1])  # of the bounds, as shares of that
_SMALL_GAIN = 2e-4  # of the fuel


def least_fuel_rates(course: Course, duration_s: float) -> Floats:
    """They may take less than `duration_s`, if going more slowly would cost more."""
    rates, reach = _level_rates(course, duration_s), _WIDEST
    fuel = _Fuel(course)
    with showing_progress("Saving fuel") as progress:
        for _ in range(MOST_STEPS):
            better = _improve(course, fuel, rates, duration_s, reach)
            gain = 1 - fuel.of(better).sum() / fuel.of(rates).sum()
            rates = better
            if gain < _SMALL_GAIN:
                if reach <= _NARROWEST:
                    return rates
                reach /= 4
            progress.advance()
    raise _no_convergence(f"it was still gaining after {MOST_STEPS} steps")


def _no_convergence(cause: str) -> InputError:
    return InputError(
        f"plan.timing: the search for the least fuel did not converge: {cause}; "
        'change plan.duration_s, or use "bang-off-bang"'
    )


def _level_rates(course: Course, duration_s: float) -> Floats:
    """A start that keeps the limits: as fast as possible, up to one cruise rate."""

    def late_s(log_rate: float) -> float:
        return float(course.times_s(course.fastest_under(np.exp(log_rate))).sum()) - duration_s

    mean_rad_s = course.steps_rad.sum() / duration_s
    low = np.log(max(mean_rad_s / 2, np.nanmax(course.given_rad_s)))
    high = np.log(course.fastest_rad_s.max())
    if late_s(high) >= 0:
        return course.fastest_rad_s
    # The margin of twice the tolerance keeps to the early side.
    cruise = low if late_s(low) <= 0 else brentq(late_s, low, high, xtol=1e-3) + 2e-3
    return course.fastest_under(np.exp(cruise))


class _Fuel:
    """A piece's impulse is the largest of `at_start * rate0 + at_end * rate1`."""

    def __init__(self, course: Course) -> None:
        fuel_rate = partial(course.spiral.fuel_rate, course.limits)
        accel, square = facets(course.spiral, fuel_rate, course.middles_rad)
        # Over time, the acceleration sums to the change in rate; its square, to rate times angle.
        turning = square * course.steps_rad[:, None] / 2
        self.at_start, self.at_end = turning - accel, turning + accel
        bend = np.abs(np.diff(accel, prepend=np.inf)) + np.abs(np.diff(square, prepend=np.inf))
        self.distinct = bend > 1e-6 * np.abs(accel).max(axis=1, keepdims=True)

    def of(self, rates: Floats) -> Floats:
        return (self.at_start * rates[:-1, None] + self.at_end * rates[1:, None]).max(axis=1)


class _Rows:
    """The inequalities of a linear program, added many at a time."""

    def __init__(self, unknowns: int) -> None:
        self._unknowns = unknowns
        self.blocks: list[sparse.coo_array] = []
        self.bounds: list[Floats] = []

    def add(self, bound: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """Each term is a factor and the index of an unknown; all are broadcast to one a row."""
        parts = (part for term in terms for part in term)
        most, *flat = (each.ravel() for each in np.broadcast_arrays(bound, *parts))
        places = np.tile(np.arange(len(most)), len(terms)), np.concatenate(flat[1::2])
        shape = len(most), self._unknowns
        self.blocks.append(sparse.coo_array((np.concatenate(flat[::2]), places), shape))
        self.bounds.append(most)


def _improve(course: Course, fuel: _Fuel, rates: Floats, duration_s: float, reach: float) -> Floats:
    # For each join: the new rate over the old, bounds on its inverse and square, and the impulse
    # of the piece that follows, over the mean.
    ratio, inverse, square, impulse = np.arange(4 * len(rates)).reshape(4, -1)
    rows = _Rows(4 * len(rates))
    knots = np.exp(reach * _KNOTS)[:, None]
    low, high = knots[:-1], knots[1:]
    rows.add(-1 / low - 1 / high, (-1 / (low * high), ratio), (-1, inverse))
    rows.add(low * high, (low + high, ratio), (-1, square))

    piece, side = np.nonzero(fuel.distinct)
    scaled = rates / fuel.of(rates).mean()
    rows.add(
        0.0,
        (fuel.at_start[piece, side] * scaled[piece], ratio[piece]),
        (fuel.at_end[piece, side] * scaled[piece + 1], ratio[piece + 1]),
        (-1, impulse[piece]),
    )

    # By Jensen's inequality, a piece takes no longer than this blend of the two inverses.
    per_rate = course.times_s(rates) / (rates[:-1] + rates[1:])
    shares = rates * (np.append(per_rate, 0) + np.append(0, per_rate)) / duration_s
    rows.blocks.append(sparse.coo_array((shares, (0 * inverse, inverse)), (1, 4 * len(rates))))
    rows.bounds.append(np.array([max(1.0, shares.sum())]))

    start, end = course.at_start * rates[:-1, None] ** 2, course.at_end * rates[1:, None] ** 2
    free = np.isnan(course.given_rad_s)
    bounds = np.tile([0.0, np.inf], (4 * len(rates), 1))
    bounds[ratio] = np.where(free[:, None], knots[[0, -1], 0], 1.0)
    cost = np.zeros(4 * len(rates))
    cost[impulse] = 1.0

    # Few of the thrust limits ever bind, so each is added only once it is near, or broken.
    allowed = np.maximum(start + end, 1.0)
    added, wanted = np.zeros(start.shape, bool), start + end > 0.995
    while True:
        piece, side = np.nonzero(wanted)
        a, b = start[piece, side], end[piece, side]
        # Where a square counts negatively, its tangent 2 ratio - 1 is the safe bound.
        rows.add(
            allowed[piece, side] + np.minimum(a, 0) + np.minimum(b, 0),
            (np.where(a > 0, a, 2 * a), np.where(a > 0, square[piece], ratio[piece])),
            (np.where(b > 0, b, 2 * b), np.where(b > 0, square[piece + 1], ratio[piece + 1])),
        )
        added |= wanted
        result = linprog(cost, sparse.vstack(rows.blocks), np.hstack(rows.bounds), bounds=bounds)
        if not result.success:
            raise _no_convergence(f"the solver reported {result.message!r}")
        ratios = result.x[ratio]
        excess = start * ratios[:-1, None] ** 2 + end * ratios[1:, None] ** 2 - allowed
        wanted = (excess > 1e-7) & ~added
        if not wanted.any():
            return rates * ratios
