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
    """At each pair's closest on the way to the next sample, so that a fast pass is seen."""
    now = positions - positions[:, :1]
    steps = np.diff(now, axis=0, append=now[-1:])
    closing, travel = -_pair_products(now, steps), _pair_products(steps, steps)
    shares = np.clip(closing / (travel + 1e-30), 0, 1)
    distances = _roots(_pair_products(now, now) - shares * (2 * closing - shares * travel))

    def slopes(weights: Floats) -> tuple[float, Floats]:
        # The nearest point's own sliding changes nothing, so the two samples share its slope.
        pulls = (weights + weights.mT) / distances
        by_this, by_next = (
            _towards_others(part, now) + _towards_others(part * shares, steps)
            for part in (pulls * (1 - shares), pulls * shares)
        )
        by_this[1:] += by_next[:-1]
        return 0.0, by_this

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
    return _roots(_pair_products(centred, centred))


def _roots(squared_distances: Floats) -> Floats:
    return np.sqrt(np.maximum(squared_distances, 1e-30)) + _FAR * np.eye(squared_distances.shape[1])


def _pair_products(a: Floats, b: Floats) -> Floats:
    """(a_i - a_j) . (b_i - b_j) for each pair, without the array of all differences."""
    own, mixed = np.einsum("...i,...i->...", a, b), a @ b.mT
    return own[:, :, None] + own[:, None] - mixed - mixed.mT


def _cosines(exhausts: Floats, positions: Floats, distances: Floats) -> Floats:
    ahead = exhausts @ positions.mT - np.sum(exhausts * positions, axis=2)[..., None]
    return np.clip(ahead / distances, -1 + 1e-12, 1 - 1e-12)


def _towards_others(weights: Floats, positions: Floats) -> Floats:
    """For each craft, the weighted sum of its offsets to the others."""
    return weights @ positions - weights.sum(axis=2)[..., None] * positions
