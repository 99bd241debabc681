"""Linear motion about a circular orbit: Hill's equations, with or without J2 averaged in.

Time is the angle n t, so a velocity is a length for each radian. A state is position then
velocity, in the axes of hill_frame.py. The J2 terms are Schweighart and Sedwick's (Kong 2002,
Eq. 3.3 and 3.4).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from flight.compiled.records import Floats
from ground.planners.orbits.earth import RADIUS_M, Gravity


@dataclass(frozen=True)
class Dynamics:
    """The defaults are Hill's own equations."""

    shift: float = 0.0  # s
    cross_rate: float = 1.0  # k / n

    @classmethod
    def about(cls, radius_m: float, inclination_rad: float, gravity: Gravity) -> Self:
        shift = gravity.rate_shift(radius_m, inclination_rad)
        regression = 1.5 * gravity.j2 * (RADIUS_M / radius_m * math.cos(inclination_rad)) ** 2
        return cls(shift, math.sqrt(1 + shift) + regression)

    @property
    def frame_rate(self) -> float:
        """c: how fast the frame turns."""
        return math.sqrt(1 + self.shift)

    @property
    def plane_rate(self) -> float:
        """w: how fast a craft goes round its ellipse in the orbit's plane."""
        return math.sqrt(1 - self.shift)

    @cached_property
    def system(self) -> Floats:
        """A."""
        matrix = np.eye(6, k=3)
        matrix[3, 0] = 3 + 5 * self.shift
        matrix[3, 4], matrix[4, 3] = 2 * self.frame_rate, -2 * self.frame_rate
        matrix[5, 2] = -(self.cross_rate**2)
        return matrix

    def transition(self, angles_rad: ArrayLike) -> Floats:
        """exp(At) over each angle."""
        t, w, k = np.asarray(angles_rad, float), self.plane_rate, self.cross_rate
        return self._sum(t**0, t, _versine(w, t), _lag(w, t), np.cos(k * t), np.sin(k * t) / k)

    def transition_integral(self, angles_rad: ArrayLike) -> Floats:
        """From 0 to each angle. Its last three columns are the response to a steady push."""
        t, w, k = np.asarray(angles_rad, float), self.plane_rate, self.cross_rate
        fourth = (t**2 / 2 - _versine(w, t)) / w**2
        return self._sum(t, t**2 / 2, _lag(w, t), fourth, np.sin(k * t) / k, _versine(k, t))

    def gramian(self, angle_rad: float, pushed_axes: Sequence[int] = (0, 1, 2)) -> Floats:
        """The controllability Gramian, by Van Loan's block exponential."""
        blocks = np.zeros((12, 12))
        blocks[:6, :6], blocks[6:, 6:] = self.system, -self.system.T
        for axis in pushed_axes:
            blocks[3 + axis, 9 + axis] = 1.0
        gramian = expm(angle_rad * blocks)[:6, 6:] @ self.transition(angle_rad).T
        return (gramian + gramian.T) / 2

    @cached_property
    def _powers(self) -> Floats:
        """The exponential's series folds into four powers of A in the plane, where A⁴ is -w²A²,
        and into two across it, where A² is -k²."""
        across = np.diag([0.0, 0, 1, 0, 0, 1])
        powers = [np.linalg.matrix_power(self.system, k) for k in range(4)]
        parts = [*(powers @ (np.eye(6) - across)), *(powers[:2] @ across)]
        return np.reshape(parts, (6, 36))

    def _sum(self, *weights: Floats) -> Floats:
        return (np.stack(weights, axis=-1) @ self._powers).reshape(*weights[0].shape, 6, 6)


def _versine(rate: float, t: Floats) -> Floats:
    return 2 * (np.sin(rate * t / 2) / rate) ** 2


def _lag(rate: float, t: Floats) -> Floats:
    return (rate * t - np.sin(rate * t)) / rate**3
