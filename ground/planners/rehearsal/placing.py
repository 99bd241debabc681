"""Turn, centre and scale a study's paths to fill the arena."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from flight.compiled.records import Floats
from flight.errors import InputError

_FLAT = 0.005  # paths this thin, against their length, count as planar
_WORTH_TURNING = 1.1  # a less obvious set of axes must make the rehearsal this much larger


class Placement(NamedTuple):
    positions_m: Floats
    scale: float  # testbed metres to one of the study's
    axes: Floats  # rows: the lab's x, y and z in the study's frame


def place(positions_m: Floats, room_m: Floats, keep_z: bool) -> Placement:
    """`room_m` is the half size to fill; it is zero along z on a table."""
    points_m = positions_m.reshape(-1, 3)
    points_m = points_m - points_m.mean(axis=0)
    best_scale, best_axes = 0.0, np.eye(3)
    for axes in _candidates(points_m, keep_z):
        scale = _scale(np.ptp(axes @ points_m.T, axis=1) / 2, room_m)
        if scale > _WORTH_TURNING * best_scale:
            best_scale, best_axes = scale, axes
    if not best_scale and room_m[:2].all():
        raise InputError(
            "arena.kind: the study's motion is not in one plane, so it cannot be rehearsed on a "
            'table; use "free", with room along z'
        )
    if not best_scale:
        raise InputError("arena.half_size_m: there is no room for a rehearsal; enlarge the arena")
    turned_m = positions_m @ best_axes.T
    centre_m = (turned_m.min(axis=(0, 1)) + turned_m.max(axis=(0, 1))) / 2
    return Placement(best_scale * (turned_m - centre_m) * (room_m > 0), best_scale, best_axes)


def _candidates(points_m: Floats, keep_z: bool) -> list[Floats]:
    """Right-handed frames, plainest first: the study's own axes, and then its principal axes."""
    principal = np.eye(3)
    free = 2 if keep_z else 3
    spread_m2 = points_m[:, :free].T @ points_m[:, :free]
    principal[:free, :free] = np.linalg.eigh(spread_m2).eigenvectors.T
    frames = []
    for base in (np.eye(3), principal):
        for order in permutations(range(free)):
            axes = base[[*order, 2][:3]]
            axes[0] *= np.sign(np.linalg.det(axes))
            frames.append(axes + 0.0)
    return frames


def _scale(half_size_m: Floats, room_m: Floats) -> float:
    if not half_size_m.any():
        return 1.0
    matters = np.where(room_m > 0, half_size_m > 0, half_size_m > _FLAT * half_size_m.max())
    return float((room_m[matters] / half_size_m[matters]).min())
