"""Linear motion about a circular orbit, and the ellipses on which it does not drift."""

import math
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
    """Hill's equations with J2 averaged in (Eq. 3.3, 3.4). The defaults are Hill's own."""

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
        matrix = np.eye(6, k=3)
        matrix[3, 0] = 5 * self.frame_rate**2 - 2
        matrix[3, 4], matrix[4, 3] = 2 * self.frame_rate, -2 * self.frame_rate
        matrix[5, 2] = -(self.cross_rate**2)
        return matrix

    def transition(self, times: ArrayLike) -> Floats:
        """exp(At) at each time. A⁴ is -rate² A² in each block, so the series sums in four terms."""
        rates = np.tile([self.plane_rate, self.plane_rate, self.cross_rate], 2)[:, None]
        angles = np.asarray(times, float)[..., None, None] * rates
        first, second = self.system, self.system @ self.system
        return (
            np.eye(6)
            + first * (angles / rates)
            + second * (2 * (np.sin(angles / 2) / rates) ** 2)
            + second @ first * ((angles - np.sin(angles)) / rates**3)
        )

    def gramian(self, duration: float) -> Floats:
        """The controllability Gramian, by Van Loan's block exponential."""
        thrusters = np.diag([0.0, 0, 0, 1, 1, 1])
        blocks = np.block([[self.system, thrusters], [np.zeros((6, 6)), -self.system.T]])
        gramian = expm(duration * blocks)[:6, 6:] @ self.transition(duration).T
        return (gramian + gramian.T) / 2


@dataclass(frozen=True)
class Ellipse:
    """A free path that, seen from above, is a circle of about `radius` (Eq. 3.8, 3.13, 3.16)."""

    radius: float
    aspect: float  # along-track over radial amplitude
    plane_rate: float
    cross_rate: float
    tumble_rad: float = 0.0  # how far the cross-track phase is ahead of the radial one

    @classmethod
    def drift_free(cls, dynamics: Dynamics, radius: float = 1.0) -> Self:
        aspect = 2 * dynamics.frame_rate / dynamics.plane_rate
        return cls(radius, aspect, dynamics.plane_rate, dynamics.cross_rate)

    @classmethod
    def as_published(cls, dynamics: Dynamics, duration: float, radius: float = 1.0) -> Self:
        """The target behind Table 3.1: Hill's rates, and tumbled since the start. It drifts."""
        tumble_rad = (dynamics.cross_rate - dynamics.plane_rate) * duration
        return cls(radius, cls.drift_free(dynamics).aspect, 1.0, 1.0, tumble_rad)

    @property
    def rates(self) -> Floats:
        return np.array([self.plane_rate, self.plane_rate, self.cross_rate])

    @cached_property
    def axes(self) -> Floats:
        """The states at phases 0 and 90 degrees. Any other is their sum, by cosine and sine."""
        cos, sin = math.cos(self.tumble_rad), math.sin(self.tumble_rad)
        at_0 = self.radius / 2 * np.array([1.0, 0.0, -self.aspect * cos])
        at_90 = self.radius / 2 * np.array([0.0, -self.aspect, self.aspect * sin])
        return np.array([[*at_0, *(self.rates * at_90)], [*at_90, *(-self.rates * at_0)]])

    def states(self, phases_rad: ArrayLike) -> Floats:
        return phasors(phases_rad) @ self.axes


def phasors(angles_rad: ArrayLike) -> Floats:
    """Cosine and sine, along a new last axis."""
    return np.stack([np.cos(angles_rad), np.sin(angles_rad)], axis=-1)
