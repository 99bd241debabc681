"""An independent solution for a SPHERES craft under ideal pulses."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from ground.scenarios.scenario import load_vehicle

SPHERES = load_vehicle("spheres")


def by_dop853(mass, inertia, state, pulses, duration_s):
    """Newton and Euler, with the attitude as a matrix, split at every edge."""
    forces = SPHERES.directions * SPHERES.forces_n[:, None]
    torques, inverse = np.cross(SPHERES.positions_m, forces), np.linalg.inv(inertia)

    def slopes(_, y, force, torque):
        rotation, (p, q, r) = y[6:15].reshape(3, 3), y[15:]
        skew = np.array([[0, -r, q], [r, 0, -p], [-q, p, 0]])
        spin_up = inverse @ (torque - skew @ inertia @ y[15:])
        return np.concatenate([y[3:6], rotation @ force / mass, (rotation @ skew).ravel(), spin_up])

    y = np.concatenate([state[:6], Rotation.from_quat(state[6:10]).as_matrix().ravel(), state[10:]])
    starts, ends = pulses[:, 0], pulses[:, 0] + pulses[:, 2]
    edges = np.unique(np.clip([0, duration_s, *starts, *ends], 0, duration_s))
    for start, end in itertools.pairwise(edges):
        on = np.unique(pulses[(starts <= start) & (ends > start), 1]).astype(int)
        wrench = forces[on].sum(axis=0), torques[on].sum(axis=0)
        y = solve_ivp(slopes, (start, end), y, "DOP853", args=wrench, rtol=1e-12, atol=1e-13).y[
            :, -1
        ]
    return y
