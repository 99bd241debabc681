"""The ellipses on which craft go round a circular orbit's reference point, and do not drift."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Floats
from ground.planners.orbits.linear import Dynamics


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
