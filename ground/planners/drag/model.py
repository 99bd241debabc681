"""The linear model: motion in the orbit's plane under a change of ballistic coefficient B.

Time is the angle n t, and a state is x, y, x'/n and y'/n, all in metres. That keeps every matrix
near unit size; in SI the one that the LQ solution inverts has a condition number of 1e13.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Floats
from ground.planners.orbits import earth
from ground.planners.orbits.atmosphere import density_kg_m3


@dataclass(frozen=True)
class DragModel:
    """A circular equatorial orbit, and the air there. With no J2 these are Hill's equations."""

    radius_m: float
    gravity: earth.Gravity
    density_scale: float = 1.0

    @cached_property
    def rate_rad_s(self) -> float:
        return earth.mean_motion_rad_s(self.radius_m)

    @cached_property
    def rate_shift(self) -> float:
        return self.gravity.rate_shift(self.radius_m, 0.0)

    @cached_property
    def airspeed_m_s(self) -> float:
        return (self.rate_rad_s * math.sqrt(1 + self.rate_shift) - earth.SPIN_RAD_S) * self.radius_m

    @cached_property
    def pressure_pa(self) -> float:
        """The dynamic pressure. Times B, it is the deceleration."""
        density = float(density_kg_m3(self.radius_m - earth.RADIUS_M))
        return 0.5 * self.density_scale * density * self.airspeed_m_s**2

    @cached_property
    def system(self) -> Floats:
        coriolis, tide = 2 * math.sqrt(1 + self.rate_shift), 3 + 5 * self.rate_shift
        return np.array([[0, 0, 1, 0], [0, 0, 0, 1], [tide, 0, 0, coriolis], [0, 0, -coriolis, 0]])

    @cached_property
    def push(self) -> Floats:
        """The state's rate for each m^2/kg of B."""
        return np.array([0.0, 0.0, 0.0, -self.pressure_pa / self.rate_rad_s**2])

    def coast(self, angles_rad: ArrayLike) -> Floats:
        """The transition matrix over each angle."""
        return np.tensordot(self._series(angles_rad), self._powers, 1)

    def kick(self, angles_rad: ArrayLike) -> Floats:
        """What a unit impulse of B has done to the state, each angle later."""
        return self._series(angles_rad) @ (self._powers @ self.push)

    def step(self, angles_rad: ArrayLike) -> Floats:
        """What a unit B held for each angle does to the state: the integral of `kick`."""
        angle, squared = np.asarray(angles_rad, float), 1 - self.rate_shift
        _, _, second, third = np.moveaxis(self._series(angle), -1, 0)
        integrals = [angle, angle**2 / 2, third, (angle**2 / 2 - second) / squared]
        return np.stack(integrals, axis=-1) @ (self._powers @ self.push)

    def scaled(self, hill_states: ArrayLike) -> Floats:
        """From six numbers in m and m/s."""
        return np.asarray(hill_states)[..., [0, 1, 3, 4]] / np.repeat([1, self.rate_rad_s], 2)

    def unscaled(self, state: Floats) -> Floats:
        return np.concatenate([state[:2], [0], state[2:] * self.rate_rad_s, [0]])

    @cached_property
    def _powers(self) -> Floats:
        return np.array([np.linalg.matrix_power(self.system, k) for k in range(4)])

    def _series(self, angles_rad: ArrayLike) -> Floats:
        # A^4 = -w^2 A^2, so the exponential's series folds into its first four powers.
        angle, w = np.asarray(angles_rad, float), math.sqrt(1 - self.rate_shift)
        second, third = (1 - np.cos(w * angle)) / w**2, (w * angle - np.sin(w * angle)) / w**3
        return np.stack([np.ones_like(angle), angle, second, third], axis=-1)


@dataclass(frozen=True)
class Transfer:
    """What is asked. States are craft 0's less craft 1's, since only that can be steered."""

    model: DragModel
    start: Floats
    target: Floats
    pinned: tuple[int, ...]  # which of the target's four numbers must be met
    max_ballistic_m2_kg: float

    def gap_m(self, angles_rad: ArrayLike) -> Floats:
        """What the plates must supply in a transfer of each length."""
        return (self.target - self.model.coast(angles_rad) @ self.start)[..., self.pinned]
