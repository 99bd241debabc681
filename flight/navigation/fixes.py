"""Position fixes from ranges or poses: the first one, the rest, and knowing when they have stopped.

Navigation is lost when nothing has been accepted for a while, however much was received. The
filter then goes on by dead reckoning. If the measurements that return agree with it, it simply
resumes. If ranges agree only with one another, it starts again from them; poses that do so have
jumped, and are not followed.
"""

import math
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.pointers import copy_record
from flight.compiled.records import Floats, Record
from flight.limits import MAX_BEACONS
from flight.maths import ZERO, Quaternion, Vector, quaternion, store, vector
from flight.messages import Sample
from flight.navigation.first_fix import ROUND_S, Round, find_pose
from flight.navigation.kalman import add_noise, discard, forget, observe
from flight.navigation.poses import (
    PoseModel,
    is_fresh_pose,
    levelled,
    measured_pose,
    observe_pose,
)
from flight.navigation.ranges import (
    RangeModel,
    compare_range,
    is_plausible_range,
    learn_range_noise,
)
from flight.navigation.state import (
    ATTITUDE,
    BEACON_BIAS,
    CALIBRATION,
    GYRO_BIAS,
    POSITION,
    RATE,
    VELOCITY,
    NavState,
    apply_correction,
)
from flight.navigation.thrust.readings import PoseTrail, extend_trail

_RANGE_GATE_SIGMAS = 4.0
_TRUST_MEMORY = 0.9  # about two pings' worth of ranges
_TRUSTED = 0.5
# For a while after a start the gate is wider, so that the beacons' biases can be learnt.
_NEW_SURVEY_S = 3.0
_SURVEY_SLACK_M = 0.02
_STEADY_POSES = 3
_PROVING_POSES = 5


class Fixes(Record):
    uses_ranging: bool
    planar: bool
    has_gyro: bool
    calibration_sigma: float
    survey_sigma_m: float
    lost_after_s: float
    ranges: RangeModel
    poses: PoseModel
    trail: PoseTrail
    first_round: Round
    trial: NavState

    starts: int  # how many times the filter was started from a fix
    started_s: float
    lost: bool
    fix_s: float  # when accepted measurements last fixed the whole position
    beacon_heard_s: Annotated[Floats, MAX_BEACONS]
    beacon_accepted_s: Annotated[Floats, MAX_BEACONS]
    beacon_trust: Annotated[Floats, MAX_BEACONS]  # the share of its latest ranges that fitted


@kernel
def take_range(fixes: Fixes, nav: NavState, sample: Sample, age_s: float) -> bool:
    if not fixes.uses_ranging or not is_plausible_range(fixes.ranges, sample):
        return False
    beacon = sample.beacon
    fixes.beacon_heard_s[beacon] = nav.t_s
    if fixes.lost:
        _search(fixes, nav, sample)
    if fixes.starts == 0:
        return False
    innovation_m, variance = compare_range(nav, fixes.ranges, sample, age_s)
    learn_range_noise(fixes.ranges, sample, innovation_m)
    gate_sigmas = _RANGE_GATE_SIGMAS
    if nav.t_s - fixes.started_s < _NEW_SURVEY_S:
        gate_sigmas += _SURVEY_SLACK_M / math.sqrt(variance)
    # The odd range that fits by chance, from a beacon that mostly does not, is given no weight.
    trusted = fixes.beacon_trust[beacon] > _TRUSTED
    if trusted:
        fits = observe(nav.kalman, innovation_m, variance, gate_sigmas)
    else:
        fits = innovation_m**2 < (gate_sigmas - 1.0) ** 2 * variance
        discard(nav.kalman)
    fixes.beacon_trust[beacon] += (1.0 - _TRUST_MEMORY) * (fits - fixes.beacon_trust[beacon])
    if fits and trusted:
        fixes.beacon_accepted_s[beacon] = nav.t_s
        if fixes.lost:
            review_fixes(fixes, nav)
    return fits and trusted


@kernel
def take_pose(fixes: Fixes, nav: NavState, sample: Sample, age_s: float) -> bool:
    poses = fixes.poses
    if fixes.uses_ranging or not is_fresh_pose(poses, sample):
        return False
    apply_correction(nav)
    position, attitude = measured_pose(poses, sample, fixes.planar)
    if fixes.starts == 0 or not observe_pose(nav, poses, position, attitude, fixes.planar, age_s):
        # Only a start that nothing has borne out may be taken back.
        if poses.steady < _STEADY_POSES or fixes.trail.count > _PROVING_POSES:
            return False
        _start(fixes, nav, position, attitude)
        poses.jump, poses.accepted_s, fixes.trail.count = 0.0, nav.t_s, 0
    extend_trail(fixes.trail, sample.t_us * 1e-6, position, attitude)
    fixes.fix_s, fixes.lost = nav.t_s, False
    return True


@kernel
def review_fixes(fixes: Fixes, nav: NavState) -> None:
    if fixes.uses_ranging:  # it takes three beacons to fix a position
        fixes.fix_s = _third_latest(fixes.beacon_accepted_s, fixes.ranges.beacons)
    fixes.lost = fixes.starts == 0 or nav.t_s - fixes.fix_s > fixes.lost_after_s
    if not fixes.lost:
        fixes.first_round.count = 0


@kernel
def _search(fixes: Fixes, nav: NavState, sample: Sample) -> None:
    """Collect ranges, and try for a fix from them alone whenever a round is complete."""
    heard, trial = fixes.first_round, fixes.trial
    if heard.count > 0 and sample.t_us - heard.ranges[0].t_us > 1e6 * ROUND_S:
        trial.kalman.states = nav.kalman.states
        if find_pose(trial, fixes.ranges, heard):
            apply_correction(nav)
            _start(fixes, nav, vector(trial.motion.position_m), quaternion(trial.motion.quaternion))
        heard.count = 0
    if fixes.lost and heard.count < len(heard.ranges):
        copy_record(heard.ranges[heard.count], sample)
        heard.count += 1


@kernel
def _start(fixes: Fixes, nav: NavState, position: Vector, attitude: Quaternion) -> None:
    kalman = nav.kalman
    store(nav.motion.position_m, position)
    store(nav.motion.quaternion, attitude)
    store(nav.motion.velocity_m_s, ZERO)
    forget(kalman, POSITION, 3, 0.03)
    forget(kalman, VELOCITY, 3, 0.1)
    forget(kalman, ATTITUDE, 3, 0.1)
    if not fixes.has_gyro:
        store(nav.motion.rate_rad_s, ZERO)
        forget(kalman, RATE, 3, 0.5)
    elif fixes.starts > 0:  # the gyros may be why it was lost
        add_noise(kalman, GYRO_BIAS, 3, 0.05**2)
        add_noise(kalman, RATE, 3, 0.05**2)
    if fixes.planar:
        nav.motion.position_m[2] = 0.0
        store(nav.motion.quaternion, levelled(attitude))
        forget(kalman, POSITION + 2, 1, 0.0)
        forget(kalman, VELOCITY + 2, 1, 0.0)
        forget(kalman, ATTITUDE, 2, 0.0)
        forget(kalman, RATE, 2, 0.0)
    if fixes.uses_ranging:
        store(nav.calibration_error, ZERO)
        forget(kalman, CALIBRATION, 3, fixes.calibration_sigma)
        forget(kalman, BEACON_BIAS, fixes.ranges.beacons, fixes.survey_sigma_m)
        for beacon in range(fixes.ranges.beacons):
            nav.beacon_bias_m[beacon], fixes.beacon_accepted_s[beacon] = 0.0, nav.t_s
            # A beacon that was already found wanting must earn its trust back.
            fitted = fixes.first_round.fitting_mask >> beacon & 1
            fixes.beacon_trust[beacon] = 1.0 if fitted else _TRUSTED
    fixes.starts, fixes.started_s = fixes.starts + 1, nav.t_s
    fixes.fix_s, fixes.lost = nav.t_s, False


@kernel
def _third_latest(times_s: Floats, count: int) -> float:
    first = second = third = -1e9
    for i in range(count):
        third = max(third, min(second, times_s[i]))
        second = max(second, min(first, times_s[i]))
        first = max(first, times_s[i])
    return third
