"""How near two craft or more come to each other."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from flight.compiled.records import Floats


def least_separations(states: Floats) -> Floats:
    """Between the two nearest craft, for each N x 3 or N x 6 in a batch."""
    first, second = _pairs(states.shape[-2])
    offsets = states[..., first, :3] - states[..., second, :3]
    return np.sqrt(np.einsum("...i,...i->...", offsets, offsets).min(axis=-1))


def closest_pass(positions: Floats) -> float:
    """Of a history by time, craft and axis. It looks between samples, along straight lines."""
    closest = np.inf
    for craft in range(1, positions.shape[1]):
        offsets = positions[:, :craft] - positions[:, craft, None]
        steps = np.diff(offsets, axis=0, append=offsets[-1:])
        shares = -(offsets * steps).sum(axis=2) / ((steps * steps).sum(axis=2) + 1e-30)
        nearest = offsets + shares.clip(0, 1)[..., None] * steps
        closest = min(closest, np.linalg.norm(nearest, axis=2).min())
    return float(closest)


@cache
def _pairs(craft: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return np.triu_indices(craft, 1)
