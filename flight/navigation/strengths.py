"""How strong each thruster really is, from the accelerometers and gyros.

A firing is a run of inertial blocks with thrust, up to a period long. Over it, the change of
velocity and of body rate is linear in the strengths, so a small Kalman filter follows them,
together with the accelerometers' bias. It is kept apart from navigation so that a wrong position
can never pass for a bad thruster.
"""

import math
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Floats, Record
from flight.limits import MAX_THRUSTERS
from flight.maths import (
    ZERO,
    Vector,
    add_scaled,
    cross,
    scale,
    store,
    subtract,
    transform,
    vector,
)
from flight.messages import Sample
from flight.model import CraftModel, thruster_wrench
from flight.navigation.kalman import Kalman, add_noise, depends_on, observe, take_correction
from flight.navigation.propagation import ValveLog

ACCEL_BIAS = 0
STRENGTH = 3
_GATE_SIGMAS = 4.0
_STRENGTH_WALK = 1e-3  # per root second: regulators drift as the tank cools


class Firing(Record):
    span_s: float
    burn_s: Annotated[Floats, MAX_THRUSTERS]
    # Gyros give means over a block, so they see a burn late in a block only with the next one.
    turning_burn_s: Annotated[Floats, MAX_THRUSTERS]
    push_m_s: Float3  # measured, body frame, with the bias still in it
    spin_rad_s: Float3  # measured, less the gyroscopic part
    push_valid: bool
    spin_valid: bool
    thrusting: bool


class Strengths(Record):
    kalman: Kalman
    accelerometer: bool
    gyro: bool
    accel_noise_density: float
    gyro_noise_density: float
    accel_range_m_s2: float
    gyro_range_rad_s: float
    accel_bias_m_s2: Float3
    firing: Firing
    block_s: float
    last_gyro_rad_s: Float3
    last_gyro_valid: bool
    unseen_burn_s: Annotated[Floats, MAX_THRUSTERS]


@kernel
def add_block(strengths: Strengths, model: CraftModel, valves: ValveLog, sample: Sample) -> bool:
    """Add one inertial block to the firing. Return whether that completes it."""
    firing, span_s = strengths.firing, sample.span_us * 1e-6
    gyro, accel = vector(sample.gyro_rad_s), vector(sample.accel_m_s2)
    in_step = abs(valves.block_s - span_s) < 0.02 * span_s
    gyro_valid = in_step and _within(gyro, strengths.gyro_range_rad_s)
    if firing.span_s == 0.0:
        firing.push_valid, firing.spin_valid = strengths.accelerometer, strengths.gyro
    firing.push_valid &= in_step and _within(accel, strengths.accel_range_m_s2)
    firing.spin_valid &= gyro_valid and strengths.last_gyro_valid

    thrusting = False
    for i in range(model.thrusters):
        unseen_s = valves.block_burn_moment_s2[i] / span_s
        firing.burn_s[i] += valves.block_burn_s[i]
        firing.turning_burn_s[i] += valves.block_burn_s[i] - unseen_s + strengths.unseen_burn_s[i]
        strengths.unseen_burn_s[i] = unseen_s
        thrusting |= valves.block_burn_s[i] > 0.0

    last_gyro = vector(strengths.last_gyro_rad_s)
    rate = scale(add_scaled(gyro, last_gyro, 1.0), 0.5)
    gyroscopic = transform(model.inverse_inertia, cross(rate, transform(model.inertia_kg_m2, rate)))
    spin = add_scaled(subtract(gyro, last_gyro), gyroscopic, span_s)
    store(firing.spin_rad_s, add_scaled(vector(firing.spin_rad_s), spin, 1.0))
    store(firing.push_m_s, add_scaled(vector(firing.push_m_s), accel, span_s))
    store(strengths.last_gyro_rad_s, gyro)
    strengths.last_gyro_valid, strengths.block_s = gyro_valid, span_s
    firing.span_s += span_s
    ended = firing.thrusting and not thrusting
    firing.thrusting |= thrusting
    return ended or firing.span_s > (0.5 if firing.thrusting else 0.24)


@kernel
def _within(readings: Vector, limit: float) -> bool:
    return abs(readings[0]) < 0.99 * limit > abs(readings[1]) and abs(readings[2]) < 0.99 * limit


@kernel
def response(model: CraftModel, thruster: int) -> tuple[float, ...]:
    """Acceleration, then angular acceleration, of one thruster at its nominal strength."""
    force, torque = thruster_wrench(model, thruster)
    return scale(force, 1.0 / model.mass_kg) + transform(model.inverse_inertia, torque)


@kernel
def is_measured(firing: Firing, model: CraftModel, axis: int) -> bool:
    constrained = model.planar and 2 <= axis <= 4
    return not constrained and (firing.push_valid if axis < 3 else firing.spin_valid)


@kernel
def burn_seen_s(firing: Firing, thruster: int, axis: int) -> float:
    return firing.burn_s[thruster] if axis < 3 else firing.turning_burn_s[thruster]


@kernel
def compare_axis(strengths: Strengths, model: CraftModel, axis: int) -> tuple[float, float]:
    """The residual of the firing on one of the six axes, and its variance from noise alone."""
    firing = strengths.firing
    if axis < 3:
        residual = firing.push_m_s[axis] - strengths.accel_bias_m_s2[axis] * firing.span_s
        variance = strengths.accel_noise_density * firing.span_s
    else:
        residual = firing.spin_rad_s[axis - 3]
        variance = 2.0 * strengths.gyro_noise_density / strengths.block_s
    variance += (model.friction[axis] * firing.span_s) ** 2
    for i in range(model.thrusters):
        burn_s = burn_seen_s(firing, i, axis)
        if burn_s != 0.0:
            nominal = response(model, i)[axis] * burn_s
            residual -= nominal * model.strength[i]
            variance += (model.pulse_sigma * nominal) ** 2
    return residual, variance


@kernel
def learn_from_firing(strengths: Strengths, model: CraftModel) -> None:
    kalman, firing = strengths.kalman, strengths.firing
    add_noise(kalman, STRENGTH, model.thrusters, _STRENGTH_WALK**2 * firing.span_s)
    for axis in range(6 if firing.thrusting else 3):
        if not is_measured(firing, model, axis):
            continue
        residual, variance = compare_axis(strengths, model, axis)
        if axis < 3:
            depends_on(kalman, ACCEL_BIAS + axis, firing.span_s)
        for i in range(model.thrusters):
            if burn_seen_s(firing, i, axis) != 0.0:
                depends_on(
                    kalman, STRENGTH + i, response(model, i)[axis] * burn_seen_s(firing, i, axis)
                )
        observe(kalman, residual, variance, _GATE_SIGMAS)

    bias = add_scaled(vector(strengths.accel_bias_m_s2), take_correction(kalman, ACCEL_BIAS), 1.0)
    store(strengths.accel_bias_m_s2, bias)
    for i in range(model.thrusters):
        model.strength[i] = max(model.strength[i] + kalman.correction[STRENGTH + i], 0.0)
        model.strength_sigma[i] = math.sqrt(kalman.covariance[STRENGTH + i, STRENGTH + i])
        kalman.correction[STRENGTH + i] = 0.0


@kernel
def begin_firing(firing: Firing, thrusters: int) -> None:
    firing.span_s, firing.thrusting = 0.0, False
    store(firing.push_m_s, ZERO)
    store(firing.spin_rad_s, ZERO)
    for i in range(thrusters):
        firing.burn_s[i] = firing.turning_burn_s[i] = 0.0
