"""What may be wrong, and the signature that each such thing would leave in a window's residual.

Changes of timing and of bias are among them, so that a thruster is named only on evidence that
they cannot explain.
"""

import itertools
import math
from enum import IntEnum
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Record
from flight.limits import MAX_THRUSTERS
from flight.maths import ZERO, scale, store, unit, vector
from flight.model import CraftModel
from flight.navigation.thrust.innovation import Innovation, Six, duty_of
from flight.navigation.thrust.window import SLOPED, Window

_EARLIER = 4  # windows whose thrust is remembered
MAX_HYPOTHESES = 8 + _EARLIER + MAX_THRUSTERS * (MAX_THRUSTERS + 3) // 2

_STEADY_MEMORY = 0.6
_ALIKE = 0.1  # two wrenches that differ by less than this share cannot be told apart
# The least sizes that are looked for.
_LEAST_SUPPLY, _LEAST_STRENGTH = 0.12, 0.24
_LEAST_DEAD_TIME_S, _LEAST_LAG_S = 0.003, 0.01
_LEAST_STEADY_M_S2 = 2e-4
_LEAST_LEAK = 0.05


class Kind(IntEnum):
    """The comments say what its size is."""

    NOTHING = 0
    STILL = 1  # 1: the pose does not move, whatever acts on the craft
    SUPPLY = 2  # the relative change of all thrust
    DEAD_TIME = 3  # s by which all pulses are longer
    LAG = 4  # s by which they are later
    STEADY_FORCE = 5  # m/s^2
    STEADY_TORQUE = 6  # m/s^2, at a typical moment arm
    LATE = 7  # 1: poses answer the thrust of `index` windows ago
    STRENGTH = 8  # the relative change of thruster `index`
    LEAK = 9  # the share of its force that passes while it is shut
    CROSSED = 10  # 1: its command opens valve `other`, and the reverse


class Hypothesis(Record):
    kind: int
    index: int
    other: int
    # The evidence since its onset:
    match: float
    information: float
    fitted: float  # its size
    log_ratio: float
    support: int  # how many windows bear it out
    first_support_s: float
    last_support_s: float
    longest_flow_s: float  # of the pulses in those


class Past(Record):
    """What signatures need from earlier windows."""

    steady: Six  # the residual, smoothed
    end_s: Annotated[Floats, _EARLIER]  # the latest first
    thrust: Annotated[Floats, _EARLIER, 6]


def list_hypotheses(model: CraftModel, can_be_late: bool) -> list[tuple[Kind, int, int]]:
    """The first few are in the place of their kind's number."""
    thrusters = [i for i in range(model.thrusters) if model.usable[i]]
    pairs = [pair for pair in itertools.combinations(thrusters, 2) if not push_alike(model, *pair)]
    return [
        *((kind, 0, 0) for kind in Kind if kind < Kind.LATE),
        *((Kind.LATE, back, 0) for back in range(1, _EARLIER + 1) if can_be_late),
        *((kind, i, i) for kind in (Kind.STRENGTH, Kind.LEAK) for i in thrusters),
        *((Kind.CROSSED, *pair) for pair in pairs),
    ]


@kernel
def push_alike(model: CraftModel, first: int, second: int) -> bool:
    apart = 0.0
    for axis in range(6):
        difference = model.rated_wrench[first, axis] - model.rated_wrench[second, axis]
        apart += (difference if axis < 3 else difference / model.arm_m) ** 2
    return apart < (_ALIKE * model.thrust_n[first]) ** 2


@kernel
def remember(past: Past, innovation: Innovation, window: Window) -> None:
    for back in range(_EARLIER - 1, 0, -1):
        past.end_s[back] = past.end_s[back - 1]
        for axis in range(6):
            past.thrust[back, axis] = past.thrust[back - 1, axis]
    past.end_s[0] = window.end_s
    for axis in range(6):
        past.thrust[0, axis] = innovation.thrust[axis]
        past.steady[axis] += (1.0 - _STEADY_MEMORY) * (
            innovation.residual[axis] - past.steady[axis]
        )


@kernel
def write_signature(
    signature: Floats,
    hypothesis: Hypothesis,
    past: Past,
    innovation: Innovation,
    window: Window,
    model: CraftModel,
) -> bool:
    """For a size of 1. Return whether the hypothesis says anything about this window."""
    kind, back = hypothesis.kind, hypothesis.index
    if kind >= Kind.STRENGTH.value:
        return _write_thruster_signature(signature, hypothesis, innovation, window)
    if kind in (Kind.STEADY_FORCE.value, Kind.STEADY_TORQUE.value):
        # Its direction is set by the windows before, or noise would always seem to bear it out.
        steady = past.steady if hypothesis.log_ratio > 0.0 else innovation.residual
        if kind == Kind.STEADY_FORCE.value:
            store(signature, scale(unit(vector(steady)), model.mass_kg) + ZERO)
        else:
            store(signature, ZERO + scale(unit(vector(steady[3:])), model.mass_kg * model.arm_m))
        return True
    for axis in range(6):
        opening, closing = innovation.per_delay[0, axis], innovation.per_delay[1, axis]
        if kind == Kind.STILL.value:
            signature[axis] = innovation.residual[axis] - innovation.reading.wrench[axis]
        elif kind == Kind.LATE.value:
            signature[axis] = past.thrust[back - 1, axis] - innovation.thrust[axis]
        elif kind == Kind.SUPPLY.value:
            signature[axis] = innovation.thrust[axis]
        else:
            signature[axis] = (
                opening + closing if kind == Kind.LAG.value else (closing - opening) / 2
            )
    if kind == Kind.LATE.value:  # unless a window has been missed
        return window.end_s - past.end_s[back - 1] < (back + 0.5) * window.slice_s
    return innovation.reading.at_rest if kind == Kind.STILL.value else window.thrusting


@kernel
def _write_thruster_signature(
    signature: Floats, hypothesis: Hypothesis, innovation: Innovation, window: Window
) -> bool:
    kind, i, other = hypothesis.kind, hypothesis.index, hypothesis.other
    if kind != Kind.LEAK.value and window.duty[SLOPED, i] == window.duty[SLOPED, other] == 0.0:
        return False
    for axis in range(6):
        column, duty = innovation.column[i, axis], duty_of(innovation, window, i, axis)
        if kind == Kind.CROSSED.value:
            column -= innovation.column[other, axis]
            duty = duty_of(innovation, window, other, axis) - duty
        signature[axis] = column * (max(1.0 - duty, 0.0) if kind == Kind.LEAK.value else duty)
    return True


@kernel
def size_bounds(hypothesis: Hypothesis, model: CraftModel) -> tuple[float, float, float]:
    """The lowest size, the highest, and the least in magnitude."""
    kind, i = hypothesis.kind, hypothesis.index
    if kind == Kind.LEAK.value:
        return -model.leak[i], 1.3, _LEAST_LEAK
    if kind == Kind.STRENGTH.value:  # only a thruster that was weak can grow much stronger
        return -1.1, max(1.1 * model.level / model.strength[i] - 1.0, 0.0), _LEAST_STRENGTH
    if kind == Kind.SUPPLY.value:
        return -1.1, 1.0, _LEAST_SUPPLY
    if kind == Kind.DEAD_TIME.value:
        return -0.05, 0.05, _LEAST_DEAD_TIME_S
    if kind == Kind.LAG.value:
        return -0.1, 0.1, _LEAST_LAG_S
    if kind in (Kind.STEADY_FORCE.value, Kind.STEADY_TORQUE.value):
        return 0.0, math.inf, _LEAST_STEADY_M_S2
    return 0.8, 1.1, 0.8
