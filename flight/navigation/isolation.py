"""When a firing does not feel as it should, find which thruster is to blame.

Each suspect leaves its own mark on the six axes, of a size that is fitted: one thruster changed in
strength, one valve leaking, or the whole supply failing. A suspect is convicted when it has
explained several firings in a row and, in the latest, no other has done so as often.
"""

import math
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Ints, Record
from flight.limits import MAX_THRUSTERS
from flight.model import CraftModel
from flight.navigation.firings import Firing, burn_effect, leak_effect
from flight.navigation.kalman import Kalman, forget
from flight.navigation.strengths import ACCEL_BIAS, STRENGTH

# Suspects are numbered: each thruster's strength, then each valve's leak, then the supply.
_SUSPECTS = 2 * MAX_THRUSTERS + 1
# Chi-squared of six axes. Noise alone passes this once in 200 million firings.
_SURPRISING = 50.0
_AS_GOOD = 12.0  # a fit this close to the best cannot be told from it
_VISIBLE = 25.0  # a mark this strong cannot be missed, so its absence clears the suspect
_STRENGTH_FIRINGS = 2
_LEAK_FIRINGS = 3  # a bump can straddle two
_SUPPLY_FIRINGS = 3


class Isolation(Record):
    weight: Annotated[Floats, 6]
    misfit: Annotated[Floats, _SUSPECTS]
    evidence: Annotated[Floats, _SUSPECTS]  # chi-squared of the mark at size 1
    fitted: Annotated[Floats, _SUSPECTS]
    suspected_size: Annotated[Floats, _SUSPECTS]
    streak: Annotated[Ints, _SUSPECTS]
    suspicious: bool  # some streak is running
    surprising_s: float  # for how long firings have been surprising without a break
    unexplained_m_s: float  # the push in those that no suspect fitted
    # For the supervisor to read and clear:
    supply_lost: bool
    bump_m_s: float


@kernel
def examine(isolation: Isolation, strengths: Kalman, firing: Firing, model: CraftModel) -> bool:
    """Return whether the firing was a surprise. A conviction changes `model` or `strengths`."""
    surprise = _weigh(isolation, strengths, firing, model)
    surprising, explained = surprise > _SURPRISING, False
    if surprising or isolation.suspicious:
        suspects = 2 * model.thrusters + 1
        best = math.inf
        for suspect in range(suspects):
            _fit(isolation, firing, model, suspect, surprise)
            best = min(best, isolation.misfit[suspect])
        explained = surprising and best < 30.0 + 0.05 * surprise
        culprit = _keep_streaks(isolation, suspects, best, surprising, explained)
        if culprit >= 0:
            _convict(isolation, strengths, model, culprit)

    # A push that comes and goes without a conviction came from outside.
    if surprising or firing.jolted:
        push_m_s = math.sqrt(
            firing.residual[0] ** 2 + firing.residual[1] ** 2 + firing.residual[2] ** 2
        )
        if firing.jolted:
            push_m_s = firing.specs.accel_range_m_s2 * firing.block_s
        isolation.unexplained_m_s += 0.0 if firing.thrusting and explained else push_m_s
        isolation.surprising_s += firing.span_s
    else:
        if isolation.surprising_s < 1.0:
            isolation.bump_m_s += isolation.unexplained_m_s
        isolation.unexplained_m_s = isolation.surprising_s = 0.0
    return surprising


@kernel
def _weigh(isolation: Isolation, strengths: Kalman, firing: Firing, model: CraftModel) -> float:
    """Chi-squared of the residuals, allowing for what is not yet known of strengths and bias."""
    surprise = 0.0
    for axis in range(6):
        variance, isolation.weight[axis] = firing.variance[axis], 0.0
        if variance == 0.0:
            continue
        if axis < 3:
            variance += (
                strengths.covariance[ACCEL_BIAS + axis, ACCEL_BIAS + axis] * firing.span_s**2
            )
        if firing.thrusting:
            for i in range(model.thrusters):
                variance += (model.strength_sigma[i] * burn_effect(firing, i, axis)) ** 2
        isolation.weight[axis] = 1.0 / variance
        surprise += firing.residual[axis] ** 2 / variance
    return surprise


@kernel
def _fit(
    isolation: Isolation, firing: Firing, model: CraftModel, suspect: int, surprise: float
) -> None:
    kind, thruster = divmod(suspect, model.thrusters)
    match = evidence = 0.0
    for axis in range(6):
        if kind == 0:
            mark = burn_effect(firing, thruster, axis)
        else:
            mark = leak_effect(firing, thruster, axis) if kind == 1 else firing.expected[axis]
        match += isolation.weight[axis] * mark * firing.residual[axis]
        evidence += isolation.weight[axis] * mark * mark
    if kind == 0:
        least, most = -1.1 * model.strength[thruster], 1.3 - model.strength[thruster]
    else:
        least, most = (-model.leak[thruster], 1.4) if kind == 1 else (-1.1, -0.8)
    size = min(max(match / max(evidence, 1e-30), least), max(most, least))
    isolation.fitted[suspect], isolation.evidence[suspect] = size, evidence
    isolation.misfit[suspect] = surprise - size * (2.0 * match - size * evidence)


@kernel
def _keep_streaks(
    isolation: Isolation, suspects: int, best: float, surprising: bool, explained: bool
) -> int:
    """Return the suspect to convict, or -1."""
    leader, longest, tied, isolation.suspicious = -1, 0, False, False
    for suspect in range(suspects):
        if explained and isolation.misfit[suspect] < best + _AS_GOOD:
            isolation.streak[suspect] += 1
            isolation.suspected_size[suspect] = isolation.fitted[suspect]
            tied = isolation.streak[suspect] == longest or (
                tied and isolation.streak[suspect] < longest
            )
            if isolation.streak[suspect] > longest:
                leader, longest = suspect, isolation.streak[suspect]
        elif isolation.suspected_size[suspect] ** 2 * isolation.evidence[suspect] > _VISIBLE:
            absent = abs(isolation.fitted[suspect]) < 0.5 * abs(isolation.suspected_size[suspect])
            if absent or explained:
                isolation.streak[suspect] = 0
        isolation.suspicious |= isolation.streak[suspect] > 0
    needed = _STRENGTH_FIRINGS if leader < suspects // 2 else _LEAK_FIRINGS
    if leader == suspects - 1:
        needed = _SUPPLY_FIRINGS
    return leader if longest >= needed and not tied else -1


@kernel
def _convict(isolation: Isolation, strengths: Kalman, model: CraftModel, culprit: int) -> None:
    kind, thruster = divmod(culprit, model.thrusters)
    if kind == 0:
        # Forgetting what was known lets the filter learn the new strength from this very firing.
        forget(strengths, STRENGTH + thruster, 1, 0.7)
    elif kind == 1:
        model.leak[thruster] += isolation.fitted[culprit]
    else:
        isolation.supply_lost = True
    isolation.surprising_s = math.inf  # so what follows is not taken for a bump
    for suspect in range(_SUSPECTS):
        isolation.streak[suspect] = 0


@kernel
def refine_leaks(isolation: Isolation, firing: Firing, model: CraftModel) -> None:
    """Follow the size of known leaks through firings that hold no surprise."""
    for i in range(model.thrusters):
        if model.leak[i] > 0.0:
            _fit(isolation, firing, model, model.thrusters + i, 0.0)
            model.leak[i] += 0.1 * isolation.fitted[model.thrusters + i]
