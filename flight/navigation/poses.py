"""A motion-capture pose as a measurement."""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float4, Record
from flight.maths import (
    IDENTITY,
    Quaternion,
    Vector,
    add,
    add_scaled,
    norm,
    normalised,
    quaternion,
    rotation_between,
    scale,
    store,
    subtract,
    to_lab,
    turned,
    vector,
)
from flight.messages import Sample
from flight.navigation.kalman import depends_on, observe, sigmas
from flight.navigation.state import ATTITUDE, POSITION, NavState

_GATE_SIGMAS = 6.0
# Real systems slip by a millimetre or so when a marker drops out; that is no reason to refuse.
_SLIP_M = 0.003
_SLIP_RAD = 0.02
_FASTEST_M_S = 1.0


class PoseModel(Record):
    position_noise_m: float
    attitude_noise_rad: float
    centre_of_mass_m: Float3
    steady: int  # how many poses in a row were each near the one before
    last_us: int
    last_position_m: Float3
    last_quaternion: Float4


@kernel
def is_fresh_pose(model: PoseModel, sample: Sample) -> bool:
    """Refuse what trackers send when they lose a body: zeros, NaN, or the last pose again."""
    position, attitude = vector(sample.position_m), quaternion(sample.quaternion)
    size = math.sqrt(attitude[0] ** 2 + attitude[1] ** 2 + attitude[2] ** 2 + attitude[3] ** 2)
    reach_m = abs(position[0]) + abs(position[1]) + abs(position[2])
    if not (0.9 < size < 1.1 and 0.0 < reach_m < 1e4) or sample.t_us <= model.last_us:
        return False
    frozen = position == vector(model.last_position_m)
    for i in range(4):
        frozen &= abs(attitude[i]) == abs(model.last_quaternion[i])
    step_m = norm(subtract(position, vector(model.last_position_m)))
    near = step_m < 0.02 + _FASTEST_M_S * (sample.t_us - model.last_us) * 1e-6
    model.steady = model.steady + 1 if near else 0
    model.last_us = sample.t_us
    store(model.last_position_m, position)
    store(model.last_quaternion, attitude)
    return not frozen


@kernel
def measured_pose(model: PoseModel, sample: Sample, planar: bool) -> tuple[Vector, Quaternion]:
    """Position of the centre of mass, and attitude. On a table only x, y and yaw count."""
    attitude = normalised(quaternion(sample.quaternion))
    position = add(vector(sample.position_m), to_lab(attitude, vector(model.centre_of_mass_m)))
    if planar:
        return (position[0], position[1], 0.0), levelled(attitude)
    return position, attitude


@kernel
def levelled(attitude: Quaternion) -> Quaternion:
    nose = to_lab(attitude, (1.0, 0.0, 0.0))
    return turned(IDENTITY, (0.0, 0.0, math.atan2(nose[1], nose[0])))


@kernel
def observe_pose(
    nav: NavState, model: PoseModel, sample: Sample, planar: bool, age_s: float
) -> bool:
    """Take in all of the pose, or none of it."""
    kalman, motion = nav.kalman, nav.motion
    position, attitude = measured_pose(model, sample, planar)
    expected = add_scaled(vector(motion.position_m), vector(motion.velocity_m_s), -age_s)
    now = quaternion(motion.quaternion)
    then = turned(now, scale(to_lab(now, vector(motion.rate_rad_s)), -age_s))
    miss_m, miss_rad = subtract(position, expected), rotation_between(then, attitude)

    position_sigma, attitude_sigma = sigmas(kalman, POSITION), sigmas(kalman, ATTITUDE)
    for i in range(3):
        if abs(miss_m[i]) > _SLIP_M + _GATE_SIGMAS * (position_sigma[i] + model.position_noise_m):
            return False
        if abs(miss_rad[i]) > _SLIP_RAD + _GATE_SIGMAS * (
            attitude_sigma[i] + model.attitude_noise_rad
        ):
            return False
    for i in range(3):
        if i < 2 or not planar:
            depends_on(kalman, POSITION + i, 1.0)
            observe(kalman, miss_m[i], model.position_noise_m**2, math.inf)
        if i == 2 or not planar:
            depends_on(kalman, ATTITUDE + i, 1.0)
            observe(kalman, miss_rad[i], model.attitude_noise_rad**2, math.inf)
    return True
