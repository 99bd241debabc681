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
from flight.maths import norm, vector
from flight.model import CraftModel
from flight.navigation.firings import Firing, burn_effect, leak_effect
from flight.navigation.kalman import Kalman, forget
from flight.navigation.strengths import ACCEL_BIAS, OPENING_DELAY, STRENGTH

# Suspects are numbered: each thruster's strength, then each valve's leak, then the supply.
# Their kind is that number over the count of thrusters.
_OF_STRENGTH, _OF_LEAK = 0, 1
_SUSPECTS = 2 * MAX_THRUSTERS + 1
# Chi-squared of six axes. Noise alone passes this once in 200 million firings.
_SURPRISING = 50.0
_AS_GOOD = 12.0  # a fit this close to the best cannot be told from it
_VISIBLE = 25.0  # a mark this strong cannot be missed, so its absence clears the suspect
_STRENGTH_FIRINGS = 2
_FLOW_FIRINGS = 3  # for a leak or the supply; a bump can straddle two
NO_TWIN = -1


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
    strength_changed: bool  # the latest firing convicted a thruster's strength
    # For the supervisor to read and clear:
    supply_lost: bool
    twin: Annotated[Ints, MAX_THRUSTERS]  # the valve that may be leaking instead, or NO_TWIN
    bump_m_s: float


@kernel
def examine(isolation: Isolation, strengths: Kalman, firing: Firing, model: CraftModel) -> bool:
    """Return whether the firing was a surprise. A conviction changes `model` or `strengths`."""
    surprise = _weigh(isolation, strengths, firing, model)
    surprising, explained, isolation.strength_changed = surprise > _SURPRISING, False, False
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
        push_m_s = norm(vector(firing.residual))
        if firing.jolted:
            push_m_s = firing.specs.accel_range_m_s2 * firing.block_s
        # What is no larger than the thrust itself may well be an error in the vehicle file.
        doubtful = explained or push_m_s < norm(vector(firing.expected))
        isolation.unexplained_m_s += 0.0 if firing.thrusting and doubtful else push_m_s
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
            variance += (
                strengths.covariance[OPENING_DELAY, OPENING_DELAY] * firing.per_delay[axis] ** 2
            )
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
        if kind == _OF_STRENGTH:
            mark = burn_effect(firing, thruster, axis)
        elif kind == _OF_LEAK:
            mark = leak_effect(firing, thruster, axis)
        else:
            mark = firing.expected[axis]
        match += isolation.weight[axis] * mark * firing.residual[axis]
        evidence += isolation.weight[axis] * mark * mark
    # The size of the change must be a physical one; a failed supply takes nearly all thrust.
    if kind == _OF_STRENGTH:
        least, most = -1.1 * model.strength[thruster], 1.3 - model.strength[thruster]
    elif kind == _OF_LEAK:
        least, most = -model.leak[thruster], 1.4
    else:
        least, most = -1.1, -0.8
    size = min(max(match / max(evidence, 1e-30), least), max(most, least))
    isolation.fitted[suspect], isolation.evidence[suspect] = size, evidence
    isolation.misfit[suspect] = surprise - size * (2.0 * match - size * evidence)


@kernel
def _keep_streaks(
    isolation: Isolation, suspects: int, best: float, surprising: bool, explained: bool
) -> int:
    """Return the suspect to convict, or -1."""
    leader, longest, rival, isolation.suspicious = -1, 0, -1, False
    for suspect in range(suspects):
        if explained and isolation.misfit[suspect] < best + _AS_GOOD:
            isolation.streak[suspect] += 1
            isolation.suspected_size[suspect] = isolation.fitted[suspect]
            if isolation.streak[suspect] > longest:
                leader, longest, rival = suspect, isolation.streak[suspect], -1
            elif isolation.streak[suspect] == longest:
                rival = suspect
        elif isolation.suspected_size[suspect] ** 2 * isolation.evidence[suspect] > _VISIBLE:
            absent = abs(isolation.fitted[suspect]) < 0.5 * abs(isolation.suspected_size[suspect])
            if absent or explained:
                isolation.streak[suspect] = 0
        isolation.suspicious |= isolation.streak[suspect] > 0

    thrusters = suspects // 2
    if longest < (_STRENGTH_FIRINGS if leader < thrusters else _FLOW_FIRINGS):
        return -1
    # Two valves that push alike, as some do on a table, would stay tied while the craft ran away.
    if thrusters <= leader < rival < 2 * thrusters:
        isolation.twin[leader - thrusters] = rival - thrusters
        return leader
    return leader if rival < 0 else -1


@kernel
def _convict(isolation: Isolation, strengths: Kalman, model: CraftModel, culprit: int) -> None:
    kind, thruster = divmod(culprit, model.thrusters)
    if kind == _OF_STRENGTH:
        # Forgetting what was known lets the filter learn the new strength from this very firing.
        forget(strengths, STRENGTH + thruster, 1, 0.7)
        isolation.strength_changed = True
    elif kind == _OF_LEAK:
        model.leak[thruster] += isolation.fitted[culprit]
        model.leaking = True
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
