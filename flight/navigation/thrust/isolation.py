"""Fault isolation by generalised likelihood ratios (Willsky and Jones, 1976).

Each hypothesis says that the residual r holds a known signature g, at an unknown size s. Over the
windows since its onset, with a = sum g' S^-1 r (the match) and b = sum g' S^-1 g (the information):

    s = a / b, within its physical bounds        log likelihood ratio = s a - s^2 b / 2

The onset moves up whenever the past and the latest window disagree about s.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Record, assign
from flight.model import CraftModel
from flight.navigation.thrust.hypotheses import (
    MAX_HYPOTHESES,
    Hypothesis,
    Kind,
    Past,
    list_hypotheses,
    remember,
    size_bounds,
    write_signature,
)
from flight.navigation.thrust.innovation import Innovation, Six, as_force, factorise, whiten
from flight.navigation.thrust.window import SLICES, Window

# Log likelihood ratios.
_HINTED = 5.0
SUSPECTED = 8.0
DECISIVE = 20.0
MARGIN = 6.0  # over the next best
_SUPPORT = 1.5  # from one window, for it to count
_DISAGREEMENT = 8.0
_LEAK_PRIOR = 10.0

_LARGE_LEAK = 0.4
_UNEXPLAINED = 20.0  # chi-squared that a hypothesis may leave of an anomaly
_SIGNATURE_SIGMA = 0.08  # relative: no fault has quite the shape of its hypothesis
_THRUST_SIGMA = 0.03  # a failed valve also changes the crowding of the others


class Isolation(Record):
    count: int
    hypotheses: Annotated[Sequence[Hypothesis], MAX_HYPOTHESES]  # the first is Kind.NOTHING
    leader: int  # the likeliest of those that the latest window supports
    rival: int  # one that is nearly as likely
    fault_hinted_s: float  # when a window last bore out a fault that has some evidence
    past: Past
    signature: Six
    whitened: Six
    whitened_residual: Six


def reset_isolation(isolation: Isolation, model: CraftModel, can_be_late: bool) -> None:
    listed = list_hypotheses(model, can_be_late)
    isolation.count = len(listed)
    for place, (kind, index, other) in enumerate(listed):
        assign(isolation.hypotheses[place], kind=kind, index=index, other=other)


@kernel
def clear(isolation: Isolation) -> None:
    for place in range(isolation.count):
        _drop(isolation.hypotheses[place])
    isolation.leader = isolation.rival = 0
    isolation.fault_hinted_s = 0.0


@kernel
def is_repeated(hypothesis: Hypothesis, window: Window) -> bool:
    """Its support is more than one pulse or one bump can give."""
    return hypothesis.last_support_s - hypothesis.first_support_s > (SLICES + 0.5) * window.slice_s


@kernel
def weigh_hypotheses(
    isolation: Isolation, innovation: Innovation, window: Window, model: CraftModel, anomalous: bool
) -> None:
    hypotheses, shape_n2 = isolation.hypotheses, 0.0
    if anomalous:
        shape_n2 += (_SIGNATURE_SIGMA * as_force(innovation.residual, model)) ** 2
        shape_n2 += (_THRUST_SIGMA * as_force(innovation.thrust, model)) ** 2
    factorise(innovation, innovation.overlap, shape_n2, shape_n2 * model.arm_m**2)
    chi_squared = whiten(innovation, innovation.residual, isolation.whitened_residual)
    if not innovation.reading.at_rest:
        _drop(hypotheses[Kind.STILL.value])

    isolation.leader = isolation.rival = 0
    for place in range(1, isolation.count):
        hypothesis = hypotheses[place]
        if hypothesis.log_ratio == 0.0 and chi_squared < innovation.count:
            continue  # an ordinary window gives none a start
        if write_signature(
            isolation.signature, hypothesis, isolation.past, innovation, window, model
        ):
            gain = _accumulate(isolation, hypothesis, innovation, model, chi_squared * anomalous)
            if gain > _SUPPORT:
                _note_support(hypothesis, window, model)
                if hypothesis.kind >= Kind.LATE.value and hypothesis.log_ratio > _HINTED:
                    isolation.fault_hinted_s = window.end_s
                if hypothesis.log_ratio > hypotheses[isolation.leader].log_ratio:
                    isolation.leader = place
    remember(isolation.past, innovation, window)
    if hypotheses[isolation.leader].log_ratio >= SUSPECTED:
        _prefer_a_leak(isolation, window)
        _find_rival(isolation)


@kernel
def is_large_leak(hypothesis: Hypothesis) -> bool:
    return hypothesis.kind == Kind.LEAK.value and hypothesis.fitted > _LARGE_LEAK


@kernel
def _prefer_a_leak(isolation: Isolation, window: Window) -> None:
    """A push from outside is unlikely to match most of a thruster's force by chance."""
    if isolation.leader != Kind.STEADY_FORCE.value:
        return
    best = max(isolation.hypotheses[isolation.leader].log_ratio - _LEAK_PRIOR, SUSPECTED)
    for place in range(1, isolation.count):
        other = isolation.hypotheses[place]
        if is_large_leak(other) and other.last_support_s == window.end_s and other.log_ratio > best:
            isolation.leader, best = place, other.log_ratio


@kernel
def _find_rival(isolation: Isolation) -> None:
    leader = isolation.hypotheses[isolation.leader]
    best = leader.log_ratio - MARGIN
    for place in range(1, isolation.count):
        other = isolation.hypotheses[place]
        if place == isolation.leader or (
            place == Kind.STEADY_FORCE.value and is_large_leak(leader)
        ):
            continue
        if other.last_support_s >= leader.first_support_s and other.log_ratio > best:
            isolation.rival, best = place, other.log_ratio


@kernel
def _fit(
    match: float, information: float, bounds: tuple[float, float, float]
) -> tuple[float, float]:
    """The likeliest size, and its log likelihood ratio."""
    lowest, highest, least = bounds
    size = match / max(information, 1e-30)
    size = min(max(math.copysign(max(abs(size), least), size), lowest), highest)
    if abs(size) < least:
        return 0.0, 0.0
    return size, size * (match - size * information / 2)


@kernel
def _accumulate(
    isolation: Isolation,
    hypothesis: Hypothesis,
    innovation: Innovation,
    model: CraftModel,
    anomaly: float,
) -> float:
    """Add the window, whose chi-squared is `anomaly` if it is one. Return what the ratio gains."""
    information, match = whiten(innovation, isolation.signature, isolation.whitened), 0.0
    for axis in range(6):
        match += isolation.whitened[axis] * isolation.whitened_residual[axis]
    bounds, before = size_bounds(hypothesis, model), hypothesis.log_ratio
    size_alone, alone = _fit(match, information, bounds)
    size, joint = _fit(hypothesis.match + match, hypothesis.information + information, bounds)
    if before + max(alone, 0.0) - joint > _DISAGREEMENT or joint < alone:
        _drop(hypothesis)
        size, joint, before = size_alone, alone, 0.0
    if not joint > 0.0 or anomaly - 2.0 * alone > _UNEXPLAINED:
        _drop(hypothesis)
        return 0.0
    hypothesis.match += match
    hypothesis.information += information
    hypothesis.fitted, hypothesis.log_ratio = size, joint
    return joint - before


@kernel
def _note_support(hypothesis: Hypothesis, window: Window, model: CraftModel) -> None:
    if hypothesis.support == 0:
        hypothesis.first_support_s = window.end_s
    hypothesis.support += 1
    hypothesis.last_support_s = window.end_s
    for i in range(model.thrusters):
        if hypothesis.kind < Kind.STRENGTH.value or i in (hypothesis.index, hypothesis.other):
            hypothesis.longest_flow_s = max(hypothesis.longest_flow_s, window.longest_flow_s[i])


@kernel
def _drop(hypothesis: Hypothesis) -> None:
    hypothesis.match = hypothesis.information = hypothesis.fitted = hypothesis.log_ratio = 0.0
    hypothesis.longest_flow_s, hypothesis.support = 0.0, 0
