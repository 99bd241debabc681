"""Dead reckoning: move the state and its covariance by the thrust that the valves should give."""

from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Floats, Record
from flight.limits import MAX_THRUSTERS
from flight.maths import (
    AXES,
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    quaternion,
    scale,
    store,
    subtract,
    to_lab,
    transform,
    turned,
    vector,
)
from flight.model import CraftModel, leak_wrench, thruster_wrench
from flight.navigation.kalman import Kalman, add_noise, couple, transition
from flight.navigation.state import (
    ATTITUDE,
    BEACON_BIAS,
    DISTURBANCE,
    GYRO_BIAS,
    POSITION,
    RATE,
    VELOCITY,
    YAW_DISTURBANCE,
    NavState,
)

_LONGEST_STEP_S = 0.05
# A thruster's unknown strength errs the same way in every pulse. White noise stands in for it if
# it is counted about as many times as the filter remembers pulses.
_PULSES_REMEMBERED = 4.0
_LEAK_DOUBT = 0.03  # of its size, over a second


class ProcessNoise(Record):
    """Growth of each variance per second, besides that from thrust."""

    velocity: float
    rate: float
    gyro_bias: float
    disturbance: float
    yaw_disturbance: float
    beacon_bias_per_m: float  # per metre flown, since it is the line of sight that changes


class ValveLog(Record):
    """What the valves have done, from the edges that the board reported."""

    open_mask: int
    in_doubt: bool  # an edge of this block was reported too late to be placed right
    flow_from_s: Annotated[Floats, MAX_THRUSTERS]
    pulse_burn_s: Annotated[Floats, MAX_THRUSTERS]  # of the present or latest pulse
    # Since the last inertial block:
    block_s: float
    block_turn_rad: Float3  # integral of the body rate
    block_burn_s: Annotated[Floats, MAX_THRUSTERS]
    block_burn_moment_s2: Annotated[Floats, MAX_THRUSTERS]  # burn x time into the block
    block_openings: Annotated[Floats, MAX_THRUSTERS]  # how often flow began
    block_rate_variance: float
    fuel_used_kg: float


@kernel
def note_edge(valves: ValveLog, model: CraftModel, t_s: float, open_mask: int) -> None:
    opened = open_mask & ~valves.open_mask
    valves.open_mask = open_mask
    for i in range(model.thrusters):
        if opened >> i & 1:
            valves.flow_from_s[i] = t_s + model.open_delay_s
            valves.pulse_burn_s[i] = 0.0


@kernel
def propagate(
    nav: NavState, valves: ValveLog, model: CraftModel, noise: ProcessNoise, until_s: float
) -> None:
    while nav.t_s < until_s:
        start_s = nav.t_s
        end_s = min(until_s, start_s + _LONGEST_STEP_S)
        flowing = 0
        if valves.open_mask:
            for i in range(model.thrusters):
                if valves.open_mask >> i & 1:
                    if valves.flow_from_s[i] <= start_s:
                        flowing |= 1 << i
                    else:
                        end_s = min(end_s, valves.flow_from_s[i])
        step_s = end_s - start_s
        force = torque = ZERO
        if flowing:
            force, torque = _burn(nav, valves, model, flowing, step_s)
        if model.leaking:
            leak_force, leak_torque = _leak(nav, valves, model, step_s)
            force, torque = add(force, leak_force), add(torque, leak_torque)
        _move_covariance(nav, model, noise, force, step_s)
        _move_state(nav, valves, model, force, torque, step_s)
        nav.t_s = end_s


@kernel
def _burn(
    nav: NavState, valves: ValveLog, model: CraftModel, flowing: int, step_s: float
) -> tuple[Vector, Vector]:
    """Book a step of thrust, with its fuel and its uncertainty. Return body force and torque."""
    share = 1.0 / model.crowding
    for i in range(model.thrusters):
        if flowing >> i & 1:
            share *= model.crowding
    burn_s = share * step_s
    total_force = total_torque = ZERO
    for i in range(model.thrusters):
        if not flowing >> i & 1:
            continue
        force, torque = thruster_wrench(model, i)
        total_force = add_scaled(total_force, force, share * model.strength[i])
        total_torque = add_scaled(total_torque, torque, share * model.strength[i])

        fuel_kg = model.thrust_n[i] * model.strength[i] * burn_s / model.exhaust_speed_m_s
        valves.fuel_used_kg += fuel_kg
        model.mass_kg -= fuel_kg
        valves.block_burn_s[i] += burn_s
        valves.block_burn_moment_s2[i] += burn_s * (valves.block_s + step_s / 2)

        # One pulse errs as a whole, so its variance grows with the square of its length so far.
        so_far_s = min(valves.pulse_burn_s[i], model.period_s)
        valves.block_openings[i] += so_far_s == 0.0
        valves.pulse_burn_s[i] += burn_s
        relative = model.pulse_sigma**2 + _PULSES_REMEMBERED * model.strength_sigma[i] ** 2
        variance_s2 = relative * burn_s * (burn_s + 2.0 * so_far_s)
        accel = to_lab(quaternion(nav.motion.quaternion), scale(force, 1.0 / model.mass_kg))
        spin_up = transform(model.inverse_inertia, torque)
        _add_noise_along(nav.kalman, VELOCITY, accel, variance_s2)
        _add_noise_along(nav.kalman, RATE, spin_up, variance_s2)
        valves.block_rate_variance += variance_s2 * dot(spin_up, spin_up)
    return total_force, total_torque


@kernel
def _leak(
    nav: NavState, valves: ValveLog, model: CraftModel, step_s: float
) -> tuple[Vector, Vector]:
    force, torque = leak_wrench(model)
    valves.fuel_used_kg += norm(force) * step_s / model.exhaust_speed_m_s
    accel = to_lab(quaternion(nav.motion.quaternion), scale(force, 1.0 / model.mass_kg))
    _add_noise_along(nav.kalman, VELOCITY, accel, _LEAK_DOUBT**2 * step_s)
    _add_noise_along(
        nav.kalman, RATE, transform(model.inverse_inertia, torque), _LEAK_DOUBT**2 * step_s
    )
    return force, torque


@kernel
def _add_noise_along(kalman: Kalman, first: int, direction: Vector, variance: float) -> None:
    for i in range(3):
        for j in range(3):
            kalman.covariance[first + i, first + j] += variance * (direction[i] * direction[j])


@kernel
def _move_state(
    nav: NavState, valves: ValveLog, model: CraftModel, force: Vector, torque: Vector, step_s: float
) -> None:
    """The midpoint rule."""
    motion = nav.motion
    attitude, rate = quaternion(motion.quaternion), vector(motion.rate_rad_s)
    gyroscopic = cross(rate, transform(model.inertia_kg_m2, rate))
    spin_up = transform(model.inverse_inertia, subtract(torque, gyroscopic))
    spin_up = add(spin_up, (0.0, 0.0, nav.yaw_disturbance_rad_s2))
    turn = scale(add_scaled(rate, spin_up, step_s / 2), step_s)
    halfway_force = add_scaled(force, cross(turn, force), 0.5)
    accel = add_scaled(
        vector(nav.disturbance_m_s2), to_lab(attitude, halfway_force), 1.0 / model.mass_kg
    )
    mean_velocity = add_scaled(vector(motion.velocity_m_s), accel, step_s / 2)
    store(motion.position_m, add_scaled(vector(motion.position_m), mean_velocity, step_s))
    store(motion.velocity_m_s, add_scaled(mean_velocity, accel, step_s / 2))
    store(motion.quaternion, turned(attitude, to_lab(attitude, turn)))
    store(motion.rate_rad_s, add_scaled(rate, spin_up, step_s))
    store(valves.block_turn_rad, add(vector(valves.block_turn_rad), turn))
    valves.block_s += step_s


@kernel
def _move_covariance(
    nav: NavState, model: CraftModel, noise: ProcessNoise, force: Vector, step_s: float
) -> None:
    kalman, attitude = nav.kalman, quaternion(nav.motion.quaternion)
    push = to_lab(attitude, scale(force, step_s / model.mass_kg))
    moving_axes = 2 if model.planar else 3
    for i in range(moving_axes):
        couple(kalman, POSITION + i, VELOCITY + i, step_s)
        couple(kalman, VELOCITY + i, DISTURBANCE + i, step_s)
    first_turning = 2 if model.planar else 0
    for j in range(first_turning, 3):
        body_axis, misdirected = to_lab(attitude, AXES[j]), cross(AXES[j], push)
        for i in range(first_turning, 3):
            couple(kalman, ATTITUDE + i, RATE + j, body_axis[i] * step_s)
        for i in range(moving_axes):
            if misdirected[i] != 0.0:
                couple(kalman, VELOCITY + i, ATTITUDE + j, misdirected[i])
    if model.planar:
        couple(kalman, RATE + 2, YAW_DISTURBANCE, step_s)
    transition(kalman, GYRO_BIAS if model.planar else RATE)

    # The gyroscopic torque, which grows with the rate squared, is only as good as the inertia.
    rate = vector(nav.motion.rate_rad_s)
    rate_noise = noise.rate + (0.02 * dot(rate, rate)) ** 2
    add_noise(kalman, VELOCITY, moving_axes, noise.velocity * step_s)
    add_noise(kalman, RATE + first_turning, 3 - first_turning, rate_noise * step_s)
    add_noise(kalman, GYRO_BIAS, 3, noise.gyro_bias * step_s)
    add_noise(kalman, DISTURBANCE, moving_axes, noise.disturbance * step_s)
    add_noise(kalman, YAW_DISTURBANCE, 1, noise.yaw_disturbance * step_s)
    flown_m = norm(vector(nav.motion.velocity_m_s)) * step_s
    add_noise(kalman, BEACON_BIAS, kalman.states - BEACON_BIAS, noise.beacon_bias_per_m * flown_m)
