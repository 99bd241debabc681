"""The inertial unit's latest blocks, and a block of gyro readings as a measurement.

    gyro = mean body rate over the block + bias + noise

Errors of scale and alignment act like a bias that changes when the rate does, so the bias is
given process noise in proportion to that change.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Record
from flight.maths import Vector, add_scaled, dot, norm, store, subtract, vector
from flight.messages import Sample
from flight.navigation.kalman import add_noise, depends_on, observe
from flight.navigation.propagation import Reckoning
from flight.navigation.state import ATTITUDE, GYRO_BIAS, RATE, YAW_DISTURBANCE, NavState
from flight.noise import NoiseLevel, learn_noise

_KEPT = 64  # a window's blocks, if they are as short as they can be
_GATE_SIGMAS = 5.0
_AT_FULL_SCALE = 0.01
_BEYOND_RANGE = 2.5  # one block past the file's range is a glitch; more show it is too small
_BEYOND_KEPT = 0.98  # of their count, from block to block
_WILD = 100.0  # times the range: no reading, however often it comes
_SCALE_SIGMA = 0.015  # of scale and alignment together, as of an uncalibrated unit
_RATE_MEMORY_S = 5.0  # slower changes of rate are left to the bias's own walk
_STEADY_RAD_S = 0.01  # the limit cycle's changes of rate cancel out, and do not count
_SETTLED_S = 0.3  # after thrust, beyond any delay that the valves may have


class Block(Record):
    end_s: float  # of the motion in it
    gyro_rad_s: Float3
    accel_m_s2: Float3
    gyro_clipped: bool
    accel_clipped: bool
    thrust_m_s2: float  # the most that the thrusters should have given


class InertialUnit(Record):
    gyro: bool
    accelerometer: bool
    gyro_range_rad_s: float
    accel_range_m_s2: float
    gyro_noise: NoiseLevel  # of a block's mean
    accel_noise: NoiseLevel
    latency_sigma_s: float  # of the position sensor's attitude, against the gyros
    usual_rate_rad_s: Float3
    gyro_saturated: bool  # since the supervisor last looked
    gyros_beyond: float  # how many blocks have lately been past the range
    accels_beyond: float
    count: int
    blocks: Annotated[Sequence[Block], _KEPT]


@kernel
def block_before(unit: InertialUnit, back: int) -> Block:
    """The latest block is 0."""
    return unit.blocks[(unit.count - 1 - back) % _KEPT]


@kernel
def keep_block(
    unit: InertialUnit, sample: Sample, end_s: float, thrust_m_s2: float, planar: bool
) -> float:
    """Return the size of a jolt beyond the accelerometers' range, in m/s^2, or 0."""
    unit.count += 1
    block, last = block_before(unit, 0), block_before(unit, 1)
    gyro, accel = vector(sample.gyro_rad_s), vector(sample.accel_m_s2)
    if planar:  # the vertical accelerometer feels only gravity
        gyro, accel = (0.0, 0.0, gyro[2]), (accel[0], accel[1], 0.0)
    block.end_s, block.thrust_m_s2 = end_s, thrust_m_s2
    unit.gyros_beyond, unit.gyro_range_rad_s = _review_range(
        gyro, unit.gyros_beyond, unit.gyro_range_rad_s
    )
    unit.accels_beyond, unit.accel_range_m_s2 = _review_range(
        accel, unit.accels_beyond, unit.accel_range_m_s2
    )
    block.gyro_clipped = _is_clipped(gyro, unit.gyro_range_rad_s)
    block.accel_clipped = _is_clipped(accel, unit.accel_range_m_s2)
    store(block.gyro_rad_s, gyro)
    store(block.accel_m_s2, accel)
    own_m_s2 = thrust_m_s2 + last.thrust_m_s2
    for axis in range(3 if own_m_s2 == 0.0 and unit.count > 1 else 0):
        if unit.gyro and not block.gyro_clipped and (axis == 2 or not planar):
            learn_noise(unit.gyro_noise, gyro[axis] - last.gyro_rad_s[axis])
        if unit.accelerometer and not block.accel_clipped and (axis < 2 or not planar):
            learn_noise(unit.accel_noise, accel[axis] - last.accel_m_s2[axis])
    jolt_m_s2 = min(norm(subtract(accel, vector(last.accel_m_s2))), 4.0 * unit.accel_range_m_s2)
    jolted = unit.accelerometer and block.accel_clipped and not last.accel_clipped
    jolted &= unit.count > 1 and jolt_m_s2 > 0.3 * unit.accel_range_m_s2 + 2.0 * own_m_s2
    return jolt_m_s2 if jolted else 0.0


@kernel
def _is_clipped(readings: Vector, full_scale: float) -> bool:
    clipped = False
    for reading in readings:
        clipped |= not abs(reading) < (1.0 - _AT_FULL_SCALE) * full_scale
    return clipped


@kernel
def _review_range(readings: Vector, beyond: float, full_scale: float) -> tuple[float, float]:
    """The count of blocks past the range, and the range, doubled if they have become too many."""
    largest = max(abs(readings[0]), abs(readings[1]), abs(readings[2]))
    beyond = _BEYOND_KEPT * beyond + (1.0 + _AT_FULL_SCALE < largest / full_scale < _WILD)
    return (0.0, 2.0 * full_scale) if beyond >= _BEYOND_RANGE else (beyond, full_scale)


@kernel
def observe_gyros(
    nav: NavState, unit: InertialUnit, reckoning: Reckoning, sample: Sample, planar: bool
) -> None:
    span_s, first_axis = sample.span_us * 1e-6, 2 if planar else 0
    _allow_for_unmodelled_errors(nav, unit, span_s, first_axis)
    # Thrust inside the block shows only partly in its mean.
    variance = unit.gyro_noise.sigma**2 + reckoning.block_rate_variance
    in_step = abs(reckoning.block_s - span_s) < 0.2 * span_s  # not so after a lost block
    for axis in range(first_axis, 3):
        reading = 1.0 * sample.gyro_rad_s[axis]
        if _is_clipped((reading, 0.0, 0.0), unit.gyro_range_rad_s):
            unit.gyro_saturated = True
            add_noise(nav.kalman, RATE + axis, 1, 1e-4 * span_s)
            continue
        expected = nav.motion.rate_rad_s[axis]
        if in_step:
            expected = reckoning.block_turn_rad[axis] / reckoning.block_s
        innovation = reading - expected - nav.gyro_bias_rad_s[axis]
        if _observe_axis(nav, axis, innovation, variance, _GATE_SIGMAS):
            continue
        # A bump, a faulty thruster or a jump in the bias. The gyro is believed, and the position
        # sensor left to say which it was.
        add_noise(nav.kalman, RATE + axis, 1, 4.0 * innovation**2)
        add_noise(nav.kalman, YAW_DISTURBANCE, 1, planar * innovation**2)
        add_noise(nav.kalman, ATTITUDE + first_axis, 3 - first_axis, (innovation * span_s) ** 2)
        if nav.t_s - reckoning.thrust_s > _SETTLED_S:
            add_noise(nav.kalman, GYRO_BIAS + axis, 1, 0.25 * innovation**2)
        _observe_axis(nav, axis, innovation, variance, math.inf)


@kernel
def _allow_for_unmodelled_errors(
    nav: NavState, unit: InertialUnit, span_s: float, first_axis: int
) -> None:
    change = subtract(vector(nav.motion.rate_rad_s), vector(unit.usual_rate_rad_s))
    share = span_s / _RATE_MEMORY_S
    store(unit.usual_rate_rad_s, add_scaled(vector(unit.usual_rate_rad_s), change, share))
    power = max(dot(change, change) - _STEADY_RAD_S**2, 0.0)
    add_noise(
        nav.kalman, GYRO_BIAS + first_axis, 3 - first_axis, 2 * share * _SCALE_SIGMA**2 * power
    )
    step = subtract(
        vector(block_before(unit, 0).gyro_rad_s), vector(block_before(unit, 1).gyro_rad_s)
    )
    if dot(step, step) < 1.0:
        variance = unit.latency_sigma_s**2 * dot(step, step)
        add_noise(nav.kalman, ATTITUDE + first_axis, 3 - first_axis, variance)


@kernel
def _observe_axis(
    nav: NavState, axis: int, innovation: float, variance: float, gate: float
) -> bool:
    depends_on(nav.kalman, RATE + axis, 1.0)
    depends_on(nav.kalman, GYRO_BIAS + axis, 1.0)
    return observe(nav.kalman, innovation, variance, gate)
