"""The multipole dynamics, linearised at rest (Kong 2002, 5.57 to 5.69) or about a spin about z.

The state is, in the turning frame: positions relative to craft 0, each craft's small rotation,
relative velocities, and body rates less the spin. Three angles stand for each of the thesis's
quaternions, so there are 12M - 6 states, none redundant. The inputs are N - 1 strengths for each
craft, the last pole taking up their sum, and then any wheel torques, three to a craft.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np

from ground.planners.emff.multipoles import (
    Array,
    Numbers,
    cross_matrix,
    exactly,
    pole_fields,
    pole_forces_n,
)

_EYE = np.eye(3, dtype=int)
_ABOUT_Z = cross_matrix(_EYE[2])


@dataclass(frozen=True)
class Linear:
    a: Numbers
    b: Numbers

    def in_plane(self) -> Self:
        """Only x, y and yaw, and their rates: 6M - 4 states."""
        craft = (len(self.a) + 6) // 12
        kept = np.tile([True, True, False] * (craft - 1) + [False, False, True] * craft, 2)
        return replace(self, a=self.a[np.ix_(kept, kept)], b=self.b[kept])


def linearise(array: Array, rate_rad_s: Any, wheels: bool) -> Linear:
    """A wheel's torque is what reaches the craft, after any gyroscopic part has been cancelled."""
    craft, poles = array.strengths_a_m.shape
    by_shift, by_turn, by_strength = _wrench_slopes(array)
    inertia = np.concatenate([np.repeat(array.masses_kg, 3), np.repeat(array.inertias_kg_m2, 3)])
    by_input = [(by_strength[..., :-1] - by_strength[..., -1:]).reshape(-1, craft * (poles - 1))]
    if wheels:
        by_input.append(np.eye(6 * craft, dtype=int)[:, 3 * craft :])
    by_pose = [by_shift[:, 1:].reshape(6 * craft, -1), by_turn.reshape(6 * craft, -1)]
    accels = np.hstack(by_pose + by_input) / inertia[:, None]
    accels[3 : 3 * craft] -= np.tile(accels[:3], (craft - 1, 1))  # relative to craft 0

    half = 6 * craft - 3
    moves = np.arange(2 * craft - 1) < craft - 1
    shifting, turning = (rate_rad_s * np.kron(np.diag(1 * m), _ABOUT_Z) for m in (moves, ~moves))
    stiffness, pushes = accels[3:, :half], accels[3:, half:]
    a = np.block(
        [[-turning, np.eye(half, dtype=int)], [stiffness - shifting @ shifting, -2 * shifting]]
    )
    return Linear(a, np.vstack([0 * pushes, pushes]))


def trimmed(array: Array, rate_rad_s: Any) -> Array:
    """With each craft's strengths scaled so that a line along x spins steadily.

    The sizing takes the magnets for points, and their length changes the pull by a few per cent.
    """
    precise = isinstance(rate_rad_s, Decimal)
    loads_n = array.masses_kg * rate_rad_s**2 * array.positions_m[:, 0]
    for _ in range(14 if precise else 6):  # in Decimal, each late step gains about 14 digits
        places_m = array.positions_m[:, None] + array.poles_m
        excess_n = pole_forces_n(places_m, array.strengths_a_m)[..., 0].sum(axis=1) + loads_n
        rough = array.converted(lambda values: values.astype(float))
        slopes_n = (_wrench_slopes(rough)[2] * rough.strengths_a_m).sum(axis=2)
        # The forces sum to zero, so one craft's balance follows from the others'.
        along_n = slopes_n[3 : 3 * len(loads_n) : 3]
        step = np.linalg.lstsq(along_n, -excess_n[1:].astype(float), rcond=None)[0]
        scales = 1 + (exactly(step) if precise else step)
        array = replace(array, strengths_a_m=array.strengths_a_m * scales[:, None])
    return array


def _wrench_slopes(array: Array) -> tuple[Numbers, Numbers, Numbers]:
    """How 3M forces and then 3M body torques change with each shift, turn and pole's strength."""
    strengths, craft = array.strengths_a_m, len(array.masses_kg)
    places_m = array.positions_m[:, None] + array.poles_m
    apart_m, squared_m2, push = pole_fields(places_m)
    arms, same_craft = cross_matrix(array.poles_m), np.eye(craft, dtype=int)
    same_pole = np.eye(strengths.size, dtype=int).reshape(strengths.shape * 2)

    # The force on pole (a, b), as pole (c, d) moves or changes strength.
    outer = apart_m[..., None] * apart_m[..., None, :] / squared_m2[..., None, None]
    tides = (np.multiply.outer(strengths, strengths) * push)[..., None, None] * (_EYE - 3 * outer)
    by_move = same_pole[..., None, None] * tides.sum(axis=(2, 3), keepdims=True) - tides
    unit_n = push[..., None] * apart_m
    felt_n = (unit_n * strengths[..., None]).sum(axis=(2, 3), keepdims=True)
    by_strength = same_pole[..., None] * felt_n + strengths[..., None, None, None] * unit_n

    def summed(slopes: Numbers) -> tuple[Numbers, Numbers]:
        """From (a, b, c, axis, j) for poles to (a, axis, c, j) for craft."""
        return slopes.sum(axis=1).swapaxes(1, 2), (arms[:, :, None] @ slopes).sum(1).swapaxes(1, 2)

    turn_forces, turn_torques = summed(-(by_move @ arms).sum(axis=3))
    # In the body's axes, turning also turns the force that was already on each pole.
    carried = (arms @ cross_matrix(pole_forces_n(places_m, strengths))).sum(axis=1)
    turn_torques = turn_torques + carried[:, :, None] * same_craft[:, None, :, None]
    slopes = [
        summed(by_move.sum(axis=3)),
        (turn_forces, turn_torques),
        summed(by_strength.swapaxes(3, 4)),
    ]
    by_shift, by_turn, by_pole = (np.vstack(pair).reshape(6 * craft, craft, -1) for pair in slopes)
    return by_shift, by_turn, by_pole
