"""The Earth's constants (WGS 84, and J2 from EGM96) and its gravity. z is the spin axis."""

import math
from dataclasses import dataclass

import numpy as np

from flight.compiled.records import Floats

MU_M3_S2 = 3.986004418e14
RADIUS_M = 6378137.0
J2 = 1.08263e-3
SPIN_RAD_S = math.tau / 86164.0905


def mean_motion_rad_s(radius_m: float) -> float:
    return math.sqrt(MU_M3_S2 / radius_m**3)


@dataclass(frozen=True)
class Gravity:
    mu_m3_s2: float = MU_M3_S2
    j2: float = J2  # 0 for a point mass

    def accel_m_s2(self, positions_m: Floats) -> Floats:
        """At each row of inertial positions."""
        squared_m2 = (positions_m * positions_m).sum(axis=1)
        central = -self.mu_m3_s2 * squared_m2**-1.5
        oblate = central * (1.5 * self.j2 * RADIUS_M**2) / squared_m2
        z_m = positions_m[:, 2]
        accel_m_s2 = (central + oblate * (1 - 5 * z_m * z_m / squared_m2))[:, None] * positions_m
        accel_m_s2[:, 2] += 2 * oblate * z_m
        return accel_m_s2

    def rate_shift(self, radius_m: float, inclination_rad: float) -> float:
        """Schweighart and Sedwick's s: a circular orbit turns at n sqrt(1 + s) on average."""
        return (
            0.375 * self.j2 * (RADIUS_M / radius_m) ** 2 * (1 + 3 * math.cos(2 * inclination_rad))
        )

    def circular_orbit(self, radius_m: float, inclination_rad: float = 0.0) -> Floats:
        """Position and velocity at the ascending node of the roundest orbit of that mean radius.

        J2 makes radius and angular momentum ripple twice an orbit. Starting on that ripple, to
        first order, avoids an eccentricity that would move the radius by kilometres.
        """
        ripple = self.j2 * (RADIUS_M / radius_m * math.sin(inclination_rad)) ** 2
        shift = self.rate_shift(radius_m, inclination_rad)
        momentum_m2_s = math.sqrt(self.mu_m3_s2 * radius_m * (1 + shift)) * (1 + 0.75 * ripple)
        node_m = radius_m * (1 + 0.25 * ripple)
        heading = np.array([0.0, math.cos(inclination_rad), math.sin(inclination_rad)])
        return np.concatenate([[node_m, 0.0, 0.0], momentum_m2_s / node_m * heading])
