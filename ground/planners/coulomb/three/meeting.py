"""Where one equilibrium's unstable manifolds come nearest to another's stable ones.

For three craft this is a first guess at a reconfiguration, with a gap left in it.
"""

from dataclasses import dataclass

import numpy as np

from flight.compiled.records import Floats
from ground.planners.coulomb.equilibrium import mismatch
from ground.planners.coulomb.open_loop import OpenLoop


@dataclass(frozen=True)
class Meeting:
    leaving: Floats  # angle, craft, 6, up to the gap
    arriving: Floats  # the same, from the gap on
    span_rad: float
    mismatch: float
    renumbered: bool  # the craft arrive in the opposite order


def nearest_meeting(start: OpenLoop, target: OpenLoop) -> Meeting | None:
    """Over every pair of branches, and the later half of each. None if no branch lasts so long."""
    if not (start.unstable and target.stable):
        return None
    model = start.equilibrium.model
    every = 8
    step_rad = every * start.unstable[0].angles_rad[1]
    leaving = np.concatenate([manifold.states[:, ::every] for manifold in start.unstable])
    arriving = np.concatenate([manifold.states[:, ::every] for manifold in target.stable])
    orders = [arriving]
    if np.array_equal(model.masses, model.masses[::-1]):
        orders.append(arriving[:, :, ::-1])
    best, half = None, leaving.shape[1] // 2
    for renumbered, arrivals in enumerate(orders):
        for branch in leaving:
            gaps = mismatch(branch[:, None, None] - arrivals, model.orbit_rate_rad_s).sum(axis=-1)
            gaps[:half], gaps[:, :, :half] = np.nan, np.nan
            if np.isnan(gaps).all():
                continue
            out, other, back = np.unravel_index(np.nanargmin(gaps), gaps.shape)
            least = float(gaps[out, other, back])
            if best is None or least < best.mismatch:
                parts = branch[: out + 1], arrivals[other, : back + 1][::-1]
                best = Meeting(*parts, float((out + back) * step_rad), least, bool(renumbered))
    return best
