"""The yardstick: the same move in the same time with no charge, by an impulse at each end."""

import numpy as np

from flight.compiled.records import Floats
from ground.planners.orbits.linear import Dynamics


def two_impulse_cost(start_m: Floats, target_m: Floats, span_rad: float) -> float | None:
    """Scaled, for craft 0. None at the flight times for which no such transfer exists."""
    flow = Dynamics().transition(span_rad)
    wanted_m = target_m - flow[:3, :3] @ start_m
    departure = np.linalg.lstsq(flow[:3, 3:], wanted_m, rcond=1e-10)[0]
    if np.linalg.norm(flow[:3, 3:] @ departure - wanted_m) > 1e-6 * np.linalg.norm(target_m):
        return None
    arrival = flow[3:] @ np.concatenate([start_m, departure])
    return float(np.linalg.norm(departure) + np.linalg.norm(arrival))
