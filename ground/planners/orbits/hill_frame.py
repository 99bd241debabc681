"""The frame that rides on an orbit: x radial (up), y along the track, z along the orbit's normal.

A state is position then velocity, in m and m/s. Hill velocities are as seen in the turning frame.
The axes are straight, so a craft y ahead on the same circle is y^2 / 2r below the origin.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from flight.compiled.records import Floats
from ground.planners.orbits.earth import Gravity


@dataclass(frozen=True)
class HillFrame:
    axes: Floats  # rows: the frame's x, y and z in inertial axes
    turning: Floats  # position @ turning is the frame's own velocity there, in its axes

    @classmethod
    def riding(cls, origin: Floats, gravity: Gravity) -> Self:
        """The frame of an inertial state. Gravity out of the orbit's plane rolls it about x."""
        # Scalars, since this runs in every step of an integration and np.cross is slow.
        x, y, z, vx, vy, vz = origin.tolist()
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        radius_m, momentum_m2_s = math.hypot(x, y, z), math.hypot(hx, hy, hz)
        ahead = (hy * z - hz * y, hz * x - hx * z, hx * y - hy * x)
        axes = np.array([(x, y, z), ahead, (hx, hy, hz)])
        axes /= [[radius_m], [radius_m * momentum_m2_s], [momentum_m2_s]]
        yaw = momentum_m2_s / radius_m**2
        roll = gravity.accel_m_s2(origin[None, :3])[0] @ axes[2] * radius_m / momentum_m2_s
        return cls(axes, np.array([[0.0, yaw, 0.0], [-yaw, 0.0, roll], [0.0, -roll, 0.0]]))

    def to_hill(self, offsets: Floats) -> Floats:
        """From rows of inertial state less the origin's."""
        positions_m = offsets[:, :3] @ self.axes.T
        velocities_m_s = offsets[:, 3:] @ self.axes.T - positions_m @ self.turning
        return np.concatenate([positions_m, velocities_m_s], axis=1)

    def to_offsets(self, hill_states: Floats) -> Floats:
        """The inverse of `to_hill`. Add the origin for inertial states."""
        positions_m = hill_states[:, :3]
        velocities_m_s = hill_states[:, 3:] + positions_m @ self.turning
        return np.concatenate([positions_m @ self.axes, velocities_m_s @ self.axes], axis=1)
