"""Bang-off-bang along part of a spiral, between two angular rates that need not be zero."""

import math
from functools import cached_property

import numpy as np

from ground.planners.limits import Limits
from ground.planners.search import minimum
from ground.planners.spirals.geometry import Spiral
from ground.planners.tracks import Piece


class Stretch:
    """The angular acceleration that is safe all along part of a spiral, up to a given rate.

    Force and torque are linear in each of radius, rate squared and acceleration, and the limits
    are convex. So it is enough to try the extremes, and interpolation errs on the safe side.
    """

    def __init__(self, spiral: Spiral, limits: Limits, start_rad: float, end_rad: float) -> None:
        self.mean_radius_m = float(spiral.radius_m((start_rad + end_rad) / 2))
        ends_rad = np.reshape([start_rad, end_rad], (2, 1, 1))
        signs = np.array([[1.0], [-1.0]])
        self.top_rate_rad_s = 1 / math.sqrt(spiral.load(limits, ends_rad, 1.0, 0.0).max())
        # Closer together towards the top rate, where the acceleration falls away steeply.
        self._rates_squared = self.top_rate_rad_s**2 * np.sin(np.linspace(0, math.pi / 2, 17))
        from_rest_rad_s2 = 1 / spiral.load(limits, ends_rad, 0.0, signs).max()
        rates_rad_s = np.sqrt(self._rates_squared)
        self._accels_rad_s2 = np.zeros_like(rates_rad_s)
        for halving in range(1, 13):
            trial = self._accels_rad_s2 + from_rest_rad_s2 / 2**halving
            fits = spiral.load(limits, ends_rad, rates_rad_s, signs * trial).max(axis=(0, 1)) <= 1
            self._accels_rad_s2[fits] = trial[fits]

    def accel_rad_s2(self, rate_rad_s: float) -> float:
        return float(np.interp(rate_rad_s**2, self._rates_squared, self._accels_rad_s2, right=0))


class Transit:
    """Speed up to a cruise rate, cruise, and slow to an end rate no lower than the start rate."""

    def __init__(
        self, stretch: Stretch, angle_rad: float, start_rad_s: float, end_rad_s: float
    ) -> None:
        self._stretch, self._angle_rad = stretch, angle_rad
        self._start_rad_s, self._end_rad_s = start_rad_s, end_rad_s

    @cached_property
    def fastest_rad_s(self) -> float:
        """The cruise rate that takes least time. Any faster leaves too little thrust to brake."""
        best_rad_s = minimum(self.time_s, self._end_rad_s, self._stretch.top_rate_rad_s)
        return min(best_rad_s, self._end_rad_s, key=self.time_s)

    @property
    def cost(self) -> float:
        """Delta-v, about r w (angle + 2) at a rate w, against time, about angle / w."""
        return self._stretch.mean_radius_m * (1 + 2 / self._angle_rad)

    def cruise_rad_s(self, haste: float) -> float:
        """Transits with the same `haste` pay about the same fuel to save one more second."""
        return min(max(haste / math.sqrt(self.cost), self._end_rad_s), self.fastest_rad_s)

    def time_s(self, cruise_rad_s: float) -> float:
        """Infinite if the craft cannot reach this rate and slow down again."""
        pieces = self.pieces(cruise_rad_s)
        return sum(piece.duration_s for piece in pieces) if pieces else math.inf

    def pieces(self, cruise_rad_s: float) -> list[Piece]:
        accel = self._stretch.accel_rad_s2(cruise_rad_s)
        if accel <= 0:
            return []
        ramps_rad = (2 * cruise_rad_s**2 - self._start_rad_s**2 - self._end_rad_s**2) / (2 * accel)
        if ramps_rad >= self._angle_rad:
            return []
        return [
            Piece((cruise_rad_s - self._start_rad_s) / accel, accel),
            Piece((self._angle_rad - ramps_rad) / cruise_rad_s, 0.0),
            Piece((cruise_rad_s - self._end_rad_s) / accel, -accel),
        ]
