"""Limits along the way: on power, on the distance between craft, and on where plumes point.

Each is measured as an excess, which is positive where the limit is broken. Histories are indexed
by time, craft and axis; pairs by time, the craft that thrusts, and the other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flight.compiled.records import Floats

# A plume has no direction when the thruster is off. This is "off", over the cluster's RMS thrust.
IDLE_THRUST = 0.02
_FAR = 1e30  # stands for a craft's distance from itself, so that it is never in its own way


@dataclass(frozen=True)
class PathLimits:
    power: float | None = None
    separation: float | None = None
    plume_rad: float | None = None  # half angle of the cone that other craft must stay out of
    plume_range: float = math.inf
    from_time: float = 0.0  # when the last two start to apply

    @property
    def any(self) -> bool:
        return bool(self.power or self.separation or self.plume_rad)


class Excess(NamedTuple):
    values: Floats
    # Given a weight for each value: the slope of their weighted sum by thrust, and by position.
    slopes: Callable[[Floats], tuple[Floats | float, Floats | float]]


def power_excess(thrust: Floats, most: float) -> Excess:
    sizes = _lengths(thrust)
    return Excess(sizes - most, lambda weights: ((weights / sizes)[..., None] * thrust, 0.0))


def separation_excess(positions: Floats, least: float) -> Excess:
    distances = _distances(positions)

    def slopes(weights: Floats) -> tuple[float, Floats]:
        return 0.0, _towards_others((weights + weights.mT) / distances, positions)

    return Excess(least - distances, slopes)


def plume_excess(thrust: Floats, positions: Floats, half_angle_rad: float, reach: float) -> Excess:
    """The thrust, times how far inside its plume the other craft is: so stopping also clears it."""
    sizes, distances = _lengths(thrust)[..., None], _distances(positions)
    exhausts = -thrust / sizes
    cosines = _cosines(exhausts, positions, distances)
    inside_rad, within = half_angle_rad - np.arccos(cosines), 1 - distances / reach
    by_angle = inside_rad < within if math.isfinite(reach) else distances < _FAR
    depths = np.where(by_angle, inside_rad, np.where(distances < _FAR, within, -1.0))

    def slopes(weights: Floats) -> tuple[Floats, Floats]:
        turning = weights * by_angle / np.sqrt(1 - cosines**2)
        along = np.sum(weights * depths - turning * cosines, axis=2)[..., None]
        by_thrust = -along * exhausts - _towards_others(turning / distances, positions)
        sideways = sizes * turning / distances
        closing = (sideways * cosines + sizes * weights * ~by_angle / reach) / distances
        by_position = sideways.mT @ exhausts - sideways.sum(axis=2)[..., None] * exhausts
        return by_thrust, by_position + _towards_others(closing + closing.mT, positions)

    return Excess(sizes * depths, slopes)


def least_separations(positions: Floats) -> Floats:
    """At each time, for two craft or more."""
    return _distances(positions).min(axis=(1, 2))


def least_plume_angles_rad(thrust: Floats, positions: Floats, reach: float) -> Floats:
    """At each time, between any firing craft's exhaust and any other craft in reach; or else pi."""
    sizes, distances = _lengths(thrust)[..., None], _distances(positions)
    angles_rad = np.arccos(_cosines(-thrust / sizes, positions, distances))
    firing = sizes > IDLE_THRUST * np.sqrt(np.mean(sizes**2))
    return np.where(firing & (distances < min(reach, _FAR)), angles_rad, np.pi).min(axis=(1, 2))


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors) + 1e-30)


def _distances(positions: Floats) -> Floats:
    centred = positions - positions[:, :1]
    squares = np.einsum("...i,...i->...", centred, centred)
    apart = squares[:, :, None] + squares[:, None] - 2 * centred @ centred.mT
    return np.sqrt(np.maximum(apart, 1e-30)) + _FAR * np.eye(positions.shape[1])


def _cosines(exhausts: Floats, positions: Floats, distances: Floats) -> Floats:
    ahead = exhausts @ positions.mT - np.sum(exhausts * positions, axis=2)[..., None]
    return np.clip(ahead / distances, -1 + 1e-12, 1 - 1e-12)


def _towards_others(weights: Floats, positions: Floats) -> Floats:
    """For each craft, the weighted sum of its offsets to the others."""
    return weights @ positions - weights.sum(axis=2)[..., None] * positions
