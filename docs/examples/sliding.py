"""A sliding-mode tracker: spheres run spiral --set algorithms.tracker=sliding.py:SlidingMode"""

import numpy as np
from scipy.spatial.transform import Rotation


class SlidingMode:
    def __init__(self, slope_per_s=0.15, push_m_s2=0.004, layer_m_s=0.01):
        self.slope, self.push, self.layer = slope_per_s, push_m_s2, layer_m_s

    def __call__(self, t_s, state, target, craft):
        miss = target.position_m - state.position_m
        surface = target.velocity_m_s - state.velocity_m_s + self.slope * miss
        accel = target.accel_m_s2 + self.push * np.tanh(surface / self.layer)

        to_body = Rotation.from_quat(state.quaternion).inv()
        turn = (to_body * Rotation.from_quat(target.quaternion)).as_rotvec()
        rate_miss = to_body.apply(target.rate_rad_s) - state.rate_rad_s
        spin_up = to_body.apply(target.rate_change_rad_s2) + 0.07 * turn + 0.5 * rate_miss
        return craft.mass_kg * accel, craft.inertia_kg_m2 @ spin_up
