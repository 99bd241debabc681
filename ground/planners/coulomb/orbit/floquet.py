"""Linear stability of a closed orbit whose charge follows the clock, not the craft."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from flight.compiled.records import Floats
from ground.planners.coulomb.model import CORIOLIS, TIDE
from ground.planners.coulomb.orbit.families import Orbit
from ground.planners.coulomb.two_craft import Pair

_GAUSS_NODES = 0.5 + math.sqrt(15) / 10 * np.array([-1.0, 0.0, 1.0])
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18
_GAUSS_STAGES = np.array([[5 / 36, 2 / 9, 5 / 36]] * 3) + math.sqrt(15) * np.array(
    [[0, -1 / 15, -1 / 30], [1 / 24, 0, -1 / 24], [1 / 30, 1 / 15, 0]]
)
_MOST_STEPS = 16384
_RESOLUTION = 1e-9  # the least multiplier that can be trusted, over the largest


def monodromy(pair: Pair, orbit: Orbit, tolerance: float = 1e-9) -> Floats:
    """The transition matrix over one period, halving the step until it settles.

    Sixth-order Gauss-Legendre steps are symplectic, so multipliers on the unit circle stay on it
    at any step size. The system is linear, so all steps are solved at once.
    """
    steps = 32
    coarse = _product_of_steps(pair, orbit, steps)
    while steps < _MOST_STEPS:
        steps *= 2
        fine = _product_of_steps(pair, orbit, steps)
        if np.abs(fine - coarse).max() / 63 <= tolerance * np.abs(fine).max():
            return fine
        coarse = fine
    raise ArithmeticError("the transition matrix does not settle")


def multipliers(transition: Floats) -> NDArray[np.complex128]:
    """Largest first, less any that the rounding of the largest hides.

    They come in reciprocal pairs, so those inside the unit circle are found from those outside.
    """
    values = np.linalg.eigvals(transition).astype(complex)
    values = values[np.argsort(-np.abs(values), kind="stable")]
    floor = _RESOLUTION * abs(values[0])
    outside = values[:3][np.abs(values[:3]) > max(floor, 1.001)]
    on_circle = values[len(outside) : 6 - len(outside)] if floor < 1 else values[:0]
    return np.concatenate([outside, on_circle, 1 / outside[::-1]])


def is_bounded(transition: Floats) -> bool:
    """No multiplier is outside the unit circle, and none on it is short of eigenvectors."""
    values = multipliers(transition)
    if abs(values[0]) > 1 + 1e-6:
        return False
    for value in values:
        repeats = np.sum(np.abs(values - value) < 1e-5)
        sizes = np.linalg.svd(transition - value * np.eye(6), compute_uv=False)
        if np.sum(sizes < 1e-3) < repeats:
            return False
    return True


def largest_multipliers(pair: Pair, orbits: Sequence[Orbit]) -> Floats:
    """For a map, to plotting accuracy. NaN where there is no answer."""
    largest = np.full(len(orbits), np.nan)
    for index, orbit in enumerate(orbits):
        with suppress(ArithmeticError):
            largest[index] = abs(multipliers(monodromy(pair, orbit, 1e-4))[0])
    return largest


def _jacobians(pair: Pair, orbit: Orbit, angles_rad: Floats) -> Floats:
    """A = [0, I; D + k (I - (3 + g) u u^T), G], where g is the shielding's share of the slope."""
    position_m = orbit.motion(angles_rad)
    squared_m2 = (position_m * position_m).sum(axis=-1)[..., None, None]
    spring = (orbit.needed_accel(angles_rad) * position_m).sum(axis=-1)[..., None, None]
    lengths = np.sqrt(squared_m2) / (pair.share * pair.model.debye_m)
    outer = position_m[..., :, None] * position_m[..., None, :] / squared_m2
    shape = np.eye(3) - (3 + lengths**2 / (1 + lengths)) * outer
    matrices = np.tile(np.eye(6, k=3), (*angles_rad.shape, 1, 1))
    matrices[..., 3:, :3] = np.diag(TIDE) + spring / squared_m2 * shape
    matrices[..., 3:, 3:] = CORIOLIS
    return matrices


def _product_of_steps(pair: Pair, orbit: Orbit, steps: int) -> Floats:
    """`steps` is a power of two."""
    step_rad = orbit.period_rad / steps
    slopes = step_rad * _jacobians(pair, orbit, step_rad * np.add.outer(range(steps), _GAUSS_NODES))
    coupling = np.einsum("ij,niab->niajb", _GAUSS_STAGES, slopes).reshape(steps, 18, 18)
    stages = np.linalg.solve(np.eye(18) - coupling, slopes.reshape(steps, 18, 6))
    factors = np.eye(6) + np.einsum("i,niab->nab", _GAUSS_WEIGHTS, stages.reshape(steps, 3, 6, 6))
    with np.errstate(over="raise", invalid="raise"):
        while len(factors) > 1:
            factors = factors[1::2] @ factors[::2]
    return factors[0]
