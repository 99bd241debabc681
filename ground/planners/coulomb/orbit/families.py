"""The three families of closed orbit (Jones 2013, chapter 3).

Each is harmonic along every axis. It is a solution because what the charges must add,
r'' - D r - G r', is parallel to r: it is k r, so the product to apply is k / Psi(r).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Floats
from ground.planners.coulomb.model import CORIOLIS, TIDE
from ground.planners.coulomb.two_craft import Pair


@dataclass(frozen=True)
class Orbit:
    """Craft 0 is at (A_x cos p, A_y sin p, z_0 + A_z sin(B p)), where p goes once round."""

    period_rad: float
    amplitudes_m: tuple[float, float, float]
    offset_z_m: float = 0.0
    z_cycles: int = 1

    def motion(self, angle_rad: ArrayLike, derivative: int = 0) -> Floats:
        """Position or one of its derivatives, on a new last axis."""
        rates = math.tau / self.period_rad * np.array([1, 1, self.z_cycles])
        phases = np.multiply.outer(angle_rad, rates) + math.pi / 2 * (derivative + np.eye(3)[0])
        wave = self.amplitudes_m * rates**derivative * np.sin(phases)
        return wave if derivative else wave + np.array([0, 0, self.offset_z_m])

    def states(self, angle_rad: ArrayLike) -> Floats:
        return np.concatenate([self.motion(angle_rad), self.motion(angle_rad, 1)], axis=-1)

    def needed_accel(self, angle_rad: ArrayLike) -> Floats:
        """What the charges must supply. A shape is possible only if this is along the position."""
        position_m, velocity, accel = (self.motion(angle_rad, order) for order in range(3))
        return accel - TIDE * position_m - velocity @ CORIOLIS.T

    def product(self, pair: Pair, angle_rad: ArrayLike) -> Floats:
        position_m = self.motion(angle_rad)
        squared_m2 = (position_m * position_m).sum(axis=-1)
        spring = (self.needed_accel(angle_rad) * position_m).sum(axis=-1) / squared_m2
        return spring / pair.coupling(np.sqrt(squared_m2))


def in_plane(case: str, amplitude_x_m: float, period_rad: float) -> Orbit:
    """An ellipse. Case A goes round with the orbit, and case B against it."""
    rate = math.tau / period_rad
    root = math.sqrt(9 + 16 * rate**2) * (1 if case == "A" else -1)
    return Orbit(period_rad, (amplitude_x_m, amplitude_x_m * (root - 3) / (4 * rate), 0.0))


def normal(offset_z_m: float, amplitude_z_m: float, period_rad: float) -> Orbit:
    """To and fro along the orbit's normal."""
    return Orbit(period_rad, (0.0, 0.0, amplitude_z_m), offset_z_m)


def full(case: str, amplitude_x_m: float, amplitude_z_m: float, z_cycles: int) -> Orbit:
    """The ellipse with a wave along z. One k must serve both, which fixes the period."""
    b = z_cycles**2 - 1
    root = math.sqrt((5 * b + 4) ** 2 - 16 * b**2) * (1 if case == "A" else -1)
    period_rad = math.tau / math.sqrt((5 * b + 4 + root) / (2 * b**2))
    x_m, y_m, _ = in_plane(case, amplitude_x_m, period_rad).amplitudes_m
    return Orbit(period_rad, (x_m, y_m, amplitude_z_m), z_cycles=z_cycles)
