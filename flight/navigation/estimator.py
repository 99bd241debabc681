"""The estimator: feeds each sample, in order of time, to the model that understands it."""

from flight.compiled.kernels import kernel
from flight.compiled.records import Record
from flight.maths import ZERO, add, dot, quaternion, store, to_lab, vector
from flight.messages import Inputs, Sample, SampleKind
from flight.model import CraftModel
from flight.navigation.backlog import Backlog, drop_first, enqueue, happened_s
from flight.navigation.firings import Firing, add_block, begin_firing, compare_firing
from flight.navigation.fixes import Fixes, review_fixes, take_pose, take_range
from flight.navigation.gyros import GyroModel, observe_gyros
from flight.navigation.isolation import Isolation, examine, refine_leaks
from flight.navigation.kalman import Kalman, add_noise
from flight.navigation.prediction import Bursts
from flight.navigation.propagation import ProcessNoise, ValveLog, note_edge, propagate
from flight.navigation.state import POSITION, VELOCITY, NavState, apply_correction
from flight.navigation.strengths import learn_strengths

_OLDEST_S = 0.25  # a measurement later than this cannot be carried forward well enough
_JOLT_M_S = 0.1  # the doubt left by a push beyond the accelerometers' range


class Estimator(Record):
    nav: NavState
    strengths: Kalman
    fixes: Fixes
    noise: ProcessNoise
    valves: ValveLog
    firing: Firing
    isolation: Isolation
    bursts: Bursts
    backlog: Backlog
    gyros: GyroModel
    wait_s: float  # how far the filter stays behind the present, for samples on their way
    accepted: int  # in this cycle
    rejected: int


@kernel
def update_estimator(estimator: Estimator, model: CraftModel, inputs: Inputs) -> None:
    backlog, nav = estimator.backlog, estimator.nav
    for i in range(inputs.sample_count):
        # A stamp far from now is wrong; one from the future would sit in the backlog for ever.
        if -60_000_000 < inputs.samples[i].t_us - inputs.t_us < 1_000_000:
            enqueue(backlog, inputs.samples[i])
    estimator.accepted = estimator.rejected = 0
    horizon_s = inputs.t_us * 1e-6 - estimator.wait_s
    taken = 0
    while True:
        waiting = taken < backlog.count and happened_s(backlog, taken) <= horizon_s
        t_s = happened_s(backlog, taken) if waiting else horizon_s
        if t_s > nav.t_s:
            apply_correction(nav)
            propagate(nav, estimator.valves, model, estimator.noise, t_s)
        if not waiting:
            break
        _take_sample(estimator, model, backlog.samples[taken], nav.t_s - t_s)
        taken += 1
    drop_first(backlog, taken)
    apply_correction(nav)
    review_fixes(estimator.fixes, nav)


@kernel
def _take_sample(estimator: Estimator, model: CraftModel, sample: Sample, age_s: float) -> None:
    if sample.kind == SampleKind.VALVES.value:
        note_edge(estimator.valves, model, estimator.nav.t_s, sample.open_mask)
        estimator.valves.in_doubt |= age_s > 0.0
    elif age_s > _OLDEST_S:
        estimator.rejected += 1
    elif sample.kind == SampleKind.INERTIAL.value:
        _take_inertial(estimator, model, sample)
    else:
        if sample.kind == SampleKind.RANGE.value:
            used = take_range(estimator.fixes, estimator.nav, sample, age_s)
        else:
            used = take_pose(estimator.fixes, estimator.nav, sample, age_s)
        estimator.accepted += used
        estimator.rejected += not used


@kernel
def _take_inertial(estimator: Estimator, model: CraftModel, sample: Sample) -> None:
    valves = estimator.valves
    if sample.span_us <= 0:
        return
    if estimator.gyros.present:
        observe_gyros(estimator.nav, estimator.gyros, valves, sample, model.planar)
    if add_block(estimator.firing, model, valves, sample):
        _judge_firing(estimator, model)
        begin_firing(estimator.firing, model.thrusters)
    valves.block_s = valves.block_rate_variance = 0.0
    valves.in_doubt = False
    store(valves.block_turn_rad, ZERO)
    for i in range(model.thrusters):
        valves.block_burn_s[i] = valves.block_burn_moment_s2[i] = valves.block_openings[i] = 0.0


@kernel
def _judge_firing(estimator: Estimator, model: CraftModel) -> None:
    firing, nav, strengths = estimator.firing, estimator.nav, estimator.strengths
    compare_firing(firing, model)
    surprising = examine(estimator.isolation, strengths, firing, model)
    if firing.jolted:
        _doubt_motion(nav, model, _JOLT_M_S**2, firing.span_s)
    elif surprising:
        # Ranges are too slow to show a push that dead reckoning missed; poses already have.
        missed = to_lab(quaternion(nav.motion.quaternion), vector(firing.residual))
        if estimator.fixes.uses_ranging:
            store(nav.motion.velocity_m_s, add(vector(nav.motion.velocity_m_s), missed))
        _doubt_motion(nav, model, 0.1 * dot(missed, missed), 2.0 * firing.span_s)
    else:
        refine_leaks(estimator.isolation, firing, model)
    if estimator.isolation.strength_changed or not surprising:
        learn_strengths(strengths, firing, model)


@kernel
def _doubt_motion(nav: NavState, model: CraftModel, variance: float, since_s: float) -> None:
    axes = 2 if model.planar else 3
    add_noise(nav.kalman, VELOCITY, axes, variance)
    add_noise(nav.kalman, POSITION, axes, variance * since_s**2)
