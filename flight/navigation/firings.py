"""What the inertial sensors felt over a stretch of time, against what the valves should give.

A firing is a run of inertial blocks that ends with its thrust, or after half a second; a quiet
stretch counts as one too. Over it the changes of velocity and of body rate, six axes in all, are
linear in the thrusters' strengths and leaks. Nothing here depends on the position sensor, so a
bad fix can never pass for a bad thruster.
"""

from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Floats, Record
from flight.limits import MAX_THRUSTERS
from flight.maths import (
    ZERO,
    Vector,
    add,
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
from flight.navigation.propagation import ValveLog

_LONGEST_THRUSTING_S = 0.49
_LONGEST_QUIET_S = 0.24


class InertialSpecs(Record):
    accelerometer: bool
    gyro: bool
    accel_noise_density: float  # variance of a mean, times its span
    gyro_noise_density: float
    accel_range_m_s2: float
    gyro_range_rad_s: float


class Firing(Record):
    specs: InertialSpecs
    accel_bias_m_s2: Float3
    span_s: float
    thrusting: bool
    jolted: bool  # the accelerometers went off their scale, and not by its own thrust
    openings: Annotated[Floats, MAX_THRUSTERS]
    burn_s: Annotated[Floats, MAX_THRUSTERS]
    # Gyros give means over a block, so they see a burn late in one block only with the next.
    turning_burn_s: Annotated[Floats, MAX_THRUSTERS]
    unseen_burn_s: Annotated[Floats, MAX_THRUSTERS]
    push_m_s: Float3  # body frame, with the bias still in it
    spin_rad_s: Float3  # less the gyroscopic part
    push_valid: bool
    spin_valid: bool
    block_s: float
    last_gyro_rad_s: Float3
    last_gyro_valid: bool

    # Filled in by `compare_firing`, for each axis:
    response: Annotated[Floats, MAX_THRUSTERS, 6]  # to one second's burn at nominal strength
    expected: Annotated[Floats, 6]
    per_delay: Annotated[Floats, 6]  # the change for each second more of opening delay
    residual: Annotated[Floats, 6]
    variance: Annotated[Floats, 6]  # from noise and scatter between pulses; 0 if not measured


@kernel
def add_block(firing: Firing, model: CraftModel, valves: ValveLog, sample: Sample) -> bool:
    """Add one inertial block. Return whether that completes the firing."""
    specs, span_s = firing.specs, sample.span_us * 1e-6
    gyro, accel = vector(sample.gyro_rad_s), vector(sample.accel_m_s2)
    in_step = abs(valves.block_s - span_s) < 0.02 * span_s and not valves.in_doubt
    gyro_valid = in_step and _within(gyro, specs.gyro_range_rad_s)
    on_scale = _within(accel, specs.accel_range_m_s2)
    firing.push_valid &= in_step and on_scale
    firing.spin_valid &= gyro_valid and firing.last_gyro_valid

    thrusting, pushed_n_s = False, 0.0
    for i in range(model.thrusters):
        unseen_s = valves.block_burn_moment_s2[i] / span_s
        firing.burn_s[i] += valves.block_burn_s[i]
        firing.turning_burn_s[i] += valves.block_burn_s[i] - unseen_s + firing.unseen_burn_s[i]
        firing.unseen_burn_s[i] = unseen_s
        firing.openings[i] += valves.block_openings[i]
        thrusting |= valves.block_burn_s[i] > 0.0
        pushed_n_s += model.thrust_n[i] * valves.block_burn_s[i]
    own_doing = pushed_n_s > 0.7 * model.mass_kg * specs.accel_range_m_s2 * span_s
    firing.jolted |= specs.accelerometer and not on_scale and not own_doing

    last_gyro = vector(firing.last_gyro_rad_s)
    rate = scale(add(gyro, last_gyro), 0.5)
    gyroscopic = transform(model.inverse_inertia, cross(rate, transform(model.inertia_kg_m2, rate)))
    spin = add_scaled(subtract(gyro, last_gyro), gyroscopic, span_s)
    store(firing.spin_rad_s, add(vector(firing.spin_rad_s), spin))
    store(firing.push_m_s, add_scaled(vector(firing.push_m_s), accel, span_s))
    store(firing.last_gyro_rad_s, gyro)
    firing.last_gyro_valid, firing.block_s = gyro_valid, span_s
    firing.span_s += span_s
    ended = firing.thrusting and not thrusting
    firing.thrusting |= thrusting
    return ended or firing.span_s > (_LONGEST_THRUSTING_S if firing.thrusting else _LONGEST_QUIET_S)


@kernel
def compare_firing(firing: Firing, model: CraftModel) -> None:
    specs, span_s = firing.specs, firing.span_s
    for axis in range(3):
        firing.residual[axis] = firing.push_m_s[axis] - firing.accel_bias_m_s2[axis] * span_s
        firing.residual[3 + axis] = firing.spin_rad_s[axis]
        firing.variance[axis] = specs.accel_noise_density * span_s
        firing.variance[3 + axis] = 2.0 * specs.gyro_noise_density / firing.block_s
        firing.expected[axis] = firing.expected[3 + axis] = 0.0
        firing.per_delay[axis] = firing.per_delay[3 + axis] = 0.0
    for i in range(model.thrusters):
        force, torque = thruster_wrench(model, i)
        accel = scale(force, 1.0 / model.mass_kg)
        store(firing.response[i], accel + transform(model.inverse_inertia, torque))
        if not firing.thrusting and firing.turning_burn_s[i] == 0.0 and model.leak[i] == 0.0:
            continue
        for axis in range(6):
            effect = burn_effect(firing, i, axis)
            leaked = model.leak[i] * leak_effect(firing, i, axis)
            firing.per_delay[axis] -= (
                model.strength[i] * firing.response[i, axis] * firing.openings[i]
            )
            firing.expected[axis] += model.strength[i] * effect
            firing.residual[axis] -= model.strength[i] * effect + leaked
            firing.variance[axis] += (model.pulse_sigma * effect) ** 2 + (0.03 * leaked) ** 2
    for axis in range(6):
        firing.variance[axis] += (model.friction[axis] * span_s) ** 2
        valid = firing.push_valid if axis < 3 else firing.spin_valid
        if not valid or (model.planar and 2 <= axis <= 4):
            firing.residual[axis] = firing.variance[axis] = 0.0


@kernel
def burn_effect(firing: Firing, thruster: int, axis: int) -> float:
    """What a thruster's burns should add to one axis, at nominal strength."""
    burn_s = firing.burn_s[thruster] if axis < 3 else firing.turning_burn_s[thruster]
    return firing.response[thruster, axis] * burn_s


@kernel
def leak_effect(firing: Firing, thruster: int, axis: int) -> float:
    """What it would add by flowing fully for the rest of the time."""
    return firing.response[thruster, axis] * firing.span_s - burn_effect(firing, thruster, axis)


@kernel
def begin_firing(firing: Firing, thrusters: int) -> None:
    firing.span_s, firing.thrusting, firing.jolted = 0.0, False, False
    firing.push_valid, firing.spin_valid = firing.specs.accelerometer, firing.specs.gyro
    store(firing.push_m_s, ZERO)
    store(firing.spin_rad_s, ZERO)
    for i in range(thrusters):
        firing.burn_s[i] = firing.turning_burn_s[i] = firing.openings[i] = 0.0


@kernel
def _within(readings: Vector, limit: float) -> bool:
    return max(abs(readings[0]), abs(readings[1]), abs(readings[2])) < 0.99 * limit
