"""The estimator: feeds each sample, in order of time, to the model that understands it."""

from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.pointers import copy_record
from flight.compiled.records import Floats, Record
from flight.limits import MAX_BEACONS
from flight.maths import ZERO, quaternion, store
from flight.messages import Inputs, Sample, SampleKind
from flight.model import CraftModel
from flight.navigation.backlog import Backlog, drop_first, enqueue, happened_s
from flight.navigation.first_fix import ROUND_S, Round, find_pose
from flight.navigation.gyros import GyroModel, observe_gyros
from flight.navigation.kalman import forget, observe
from flight.navigation.poses import PoseModel, is_fresh_pose, levelled, measured_pose, observe_pose
from flight.navigation.prediction import Bursts
from flight.navigation.propagation import ProcessNoise, ValveLog, note_edge, propagate
from flight.navigation.ranges import RangeModel, compare_range, is_plausible_range
from flight.navigation.state import (
    ATTITUDE,
    BEACON_BIAS,
    CALIBRATION,
    POSITION,
    RATE,
    VELOCITY,
    NavState,
    apply_correction,
)
from flight.navigation.strengths import Strengths, add_block, begin_firing, learn_from_firing

_RANGE_GATE_SIGMAS = 4.0
_OLDEST_S = 0.25  # a measurement later than this cannot be carried forward well enough


class Estimator(Record):
    nav: NavState
    strengths: Strengths
    noise: ProcessNoise
    valves: ValveLog
    bursts: Bursts
    backlog: Backlog
    gyros: GyroModel
    ranges: RangeModel
    poses: PoseModel
    first_round: Round
    uses_ranging: bool
    calibration_sigma: float
    survey_sigma_m: float
    wait_s: float  # how far the filter stays behind the present, for samples on their way
    lost_after_s: float

    located: bool
    located_since_s: float
    fix_s: float  # when accepted measurements last fixed the whole position
    beacon_heard_s: Annotated[Floats, MAX_BEACONS]
    beacon_accepted_s: Annotated[Floats, MAX_BEACONS]
    accepted: int  # in this cycle
    rejected: int


@kernel
def update_estimator(estimator: Estimator, model: CraftModel, inputs: Inputs) -> None:
    backlog, nav = estimator.backlog, estimator.nav
    for i in range(inputs.sample_count):
        # A stamp from the future is wrong, and would sit in the backlog for ever.
        if inputs.samples[i].t_us < inputs.t_us + 1_000_000:
            enqueue(backlog, inputs.samples[i])
    estimator.accepted = estimator.rejected = 0
    horizon_s = inputs.t_us * 1e-6 - estimator.wait_s
    taken = 0
    while taken < backlog.count and happened_s(backlog, taken) <= horizon_s:
        t_s = happened_s(backlog, taken)
        _advance(estimator, model, t_s)
        _take_sample(estimator, model, backlog.samples[taken], nav.t_s - t_s)
        taken += 1
    drop_first(backlog, taken)
    _advance(estimator, model, horizon_s)
    apply_correction(nav)
    if estimator.uses_ranging:
        estimator.fix_s = _third_latest(estimator.beacon_accepted_s, estimator.ranges.beacons)
    if nav.t_s - estimator.fix_s > estimator.lost_after_s:
        estimator.located = False


@kernel
def _advance(estimator: Estimator, model: CraftModel, t_s: float) -> None:
    if t_s > estimator.nav.t_s:
        apply_correction(estimator.nav)
        propagate(estimator.nav, estimator.valves, model, estimator.noise, t_s)


@kernel
def _take_sample(estimator: Estimator, model: CraftModel, sample: Sample, age_s: float) -> None:
    if sample.kind == SampleKind.VALVES.value:
        note_edge(estimator.valves, model, estimator.nav.t_s, sample.open_mask)
    elif age_s > _OLDEST_S:
        estimator.rejected += 1
    elif sample.kind == SampleKind.INERTIAL.value:
        _take_inertial(estimator, model, sample)
    else:
        if sample.kind == SampleKind.RANGE.value:
            used = estimator.uses_ranging and _take_range(estimator, model, sample, age_s)
        else:
            used = not estimator.uses_ranging and _take_pose(estimator, model, sample, age_s)
        estimator.accepted += used
        estimator.rejected += not used


@kernel
def _take_inertial(estimator: Estimator, model: CraftModel, sample: Sample) -> None:
    valves, strengths = estimator.valves, estimator.strengths
    if sample.span_us <= 0:
        return
    if estimator.gyros.present:
        observe_gyros(estimator.nav, estimator.gyros, valves, sample, model.planar)
    if add_block(strengths, model, valves, sample):
        learn_from_firing(strengths, model)
        begin_firing(strengths.firing, model.thrusters)
    valves.block_s = valves.block_rate_variance = 0.0
    store(valves.block_turn_rad, ZERO)
    for i in range(model.thrusters):
        valves.block_burn_s[i] = valves.block_burn_moment_s2[i] = 0.0


@kernel
def _take_range(estimator: Estimator, model: CraftModel, sample: Sample, age_s: float) -> bool:
    nav = estimator.nav
    if not is_plausible_range(estimator.ranges, sample):
        return False
    estimator.beacon_heard_s[sample.beacon] = nav.t_s
    if not estimator.located and not _search(estimator, model, sample):
        return False
    residual_m, variance = compare_range(nav, estimator.ranges, sample, age_s)
    if not observe(nav.kalman, residual_m, variance, _RANGE_GATE_SIGMAS):
        return False
    estimator.beacon_accepted_s[sample.beacon] = nav.t_s
    return True


@kernel
def _search(estimator: Estimator, model: CraftModel, sample: Sample) -> bool:
    """Collect ranges, and try for a first fix whenever a round of them is complete."""
    heard, nav = estimator.first_round, estimator.nav
    if heard.count > 0 and sample.t_us - heard.ranges[0].t_us > 1e6 * ROUND_S:
        apply_correction(nav)
        _trust_calibration(estimator, 0.0)
        found = find_pose(nav, estimator.ranges, heard)
        heard.count = 0
        _trust_calibration(estimator, 1.0)
        if found:
            _start_tracking(estimator, model, 0.03, 0.1)
            return True
    if heard.count < len(heard.ranges):
        copy_record(heard.ranges[heard.count], sample)
        heard.count += 1
    return False


@kernel
def _trust_calibration(estimator: Estimator, doubt: float) -> None:
    """Go back to the calibration as given, with a multiple of its stated uncertainty."""
    nav, beacons = estimator.nav, estimator.ranges.beacons
    store(nav.calibration_error, ZERO)
    for beacon in range(beacons):
        nav.beacon_bias_m[beacon] = 0.0
    forget(nav.kalman, CALIBRATION, 3, doubt * estimator.calibration_sigma)
    forget(nav.kalman, BEACON_BIAS, beacons, doubt * estimator.survey_sigma_m)


@kernel
def _take_pose(estimator: Estimator, model: CraftModel, sample: Sample, age_s: float) -> bool:
    nav = estimator.nav
    if not is_fresh_pose(estimator.poses, sample):
        return False
    apply_correction(nav)
    if not estimator.located:
        position, attitude = measured_pose(estimator.poses, sample, model.planar)
        store(nav.motion.position_m, position)
        store(nav.motion.quaternion, attitude)
        _start_tracking(estimator, model, 0.01, 0.05)
    if not observe_pose(nav, estimator.poses, sample, model.planar, age_s):
        return False
    estimator.fix_s = nav.t_s
    return True


@kernel
def _start_tracking(
    estimator: Estimator, model: CraftModel, position_sigma_m: float, attitude_sigma_rad: float
) -> None:
    nav, kalman = estimator.nav, estimator.nav.kalman
    store(nav.motion.velocity_m_s, ZERO)
    forget(kalman, POSITION, 3, position_sigma_m)
    forget(kalman, VELOCITY, 3, 0.1)
    forget(kalman, ATTITUDE, 3, attitude_sigma_rad)
    if not estimator.gyros.present:
        store(nav.motion.rate_rad_s, ZERO)
        forget(kalman, RATE, 3, 0.5)
    if model.planar:
        nav.motion.position_m[2] = 0.0
        store(nav.motion.quaternion, levelled(quaternion(nav.motion.quaternion)))
        forget(kalman, POSITION + 2, 1, 0.0)
        forget(kalman, VELOCITY + 2, 1, 0.0)
        forget(kalman, ATTITUDE, 2, 0.0)
        forget(kalman, RATE, 2, 0.0)
    estimator.located = True
    estimator.located_since_s = estimator.fix_s = nav.t_s
    for beacon in range(estimator.ranges.beacons):
        estimator.beacon_accepted_s[beacon] = nav.t_s


@kernel
def _third_latest(times_s: Floats, count: int) -> float:
    first = second = third = -1e9
    for i in range(count):
        third = max(third, min(second, times_s[i]))
        second = max(second, min(first, times_s[i]))
        first = max(first, times_s[i])
    return third
