"""The control step: supervise, estimate, guide, track, allocate.

It is a function of one record and nothing else: no clock, port or file. The simulator, the
flight process and a replay all call the same machine code.
"""

from flight.compiled.kernels import kernel
from flight.compiled.records import Record
from flight.control.allocator import Allocator, allocate, impulse_of_pulses, shut_valves
from flight.control.stock import Stock, stock_mix, stock_track
from flight.control.tracker import Tracker, track
from flight.faults import Fault, report
from flight.guidance.following import Track, follow, reference_at
from flight.guidance.glide import Glide, aim_glide, aim_to_stop, begin_glide, step_glide
from flight.guidance.surroundings import Surroundings, hear_peers
from flight.maths import (
    ZERO,
    add_scaled,
    norm,
    quaternion,
    rotation_between,
    scale,
    store,
    subtract,
    to_body,
    to_lab,
    turned,
    vector,
)
from flight.messages import Inputs, Motion, Outputs, Phase, Target
from flight.model import CraftModel
from flight.navigation.estimator import Estimator, update_estimator
from flight.navigation.kalman import sigmas
from flight.navigation.prediction import predict, remember_burst
from flight.navigation.state import ATTITUDE, POSITION, VELOCITY
from flight.supervision.phases import Sequencer, advance_phase, heed_others, respond_to_faults

_SETTLED_M_S = 0.005
_AT_START_M = 0.03  # the countdown does the rest
_STOCK_AT_START_M = 0.1  # that law has a dead band, and sags on a tilted table
_AT_START_RAD = 0.15


class Computer(Record):
    """All that one craft knows: its settings, its state, and this cycle's inputs and outputs."""

    estimator: Estimator
    inputs: Inputs
    outputs: Outputs
    model: CraftModel
    sequencer: Sequencer
    around: Surroundings
    glide: Glide
    tracker: Tracker
    stock: Stock
    allocator: Allocator
    ahead: Motion  # predicted for the instant of the coming thrust
    target: Target
    steered_in: int  # the phase of the last cycle, if the craft steered in it; otherwise -1
    track: Track


def control_step(computer: Computer) -> None:
    telemetry, pulses = computer.outputs.telemetry, computer.outputs.pulses
    telemetry.t_s = computer.inputs.t_us * 1e-6
    telemetry.fault_count = 0
    pulses.start_us = computer.inputs.t_us + computer.model.lead_us

    _estimate(computer)
    _supervise(computer)
    phase = computer.sequencer.phase
    if telemetry.located and phase != Phase.CONVERGE.value and phase != Phase.SAFE.value:
        _guide(computer)
        _track(computer)
        _allocate(computer)
        computer.steered_in = phase
    else:
        _drift(computer)
    respond_to_faults(computer.sequencer, telemetry)
    if computer.sequencer.phase == Phase.SAFE.value:
        _drift(computer)
    _publish(computer)


@kernel
def _estimate(computer: Computer) -> None:
    estimator, telemetry = computer.estimator, computer.outputs.telemetry
    update_estimator(estimator, computer.model, computer.inputs)
    nav = estimator.nav
    if telemetry.located and not estimator.located:
        report(telemetry, Fault.NAVIGATION_LOST.value, -1, nav.t_s - estimator.fix_s)
    predict(nav, estimator.bursts, telemetry.t_s, telemetry.estimate)
    predict(nav, estimator.bursts, telemetry.t_s + computer.model.impulse_delay_s, computer.ahead)
    store(telemetry.position_sigma_m, sigmas(nav.kalman, POSITION))
    store(telemetry.velocity_sigma_m_s, sigmas(nav.kalman, VELOCITY))
    store(telemetry.attitude_sigma_rad, sigmas(nav.kalman, ATTITUDE))
    store(telemetry.gyro_bias_rad_s, vector(nav.gyro_bias_rad_s))
    store(telemetry.disturbance_m_s2, vector(nav.disturbance_m_s2))
    telemetry.accepted, telemetry.rejected = estimator.accepted, estimator.rejected
    telemetry.fuel_used_kg = estimator.valves.fuel_used_kg
    # A fresh fix says where the craft is, but not yet how it moves.
    settled = norm(vector(telemetry.velocity_sigma_m_s)) < _SETTLED_M_S
    telemetry.located = estimator.located and (telemetry.located or settled)


@kernel
def _supervise(computer: Computer) -> None:
    sequencer, around, inputs = computer.sequencer, computer.around, computer.inputs
    telemetry, glide, ahead = computer.outputs.telemetry, computer.glide, computer.ahead
    hear_peers(around, inputs)
    heed_others(sequencer, around, inputs, telemetry)
    miss_m = norm(subtract(vector(glide.goal_m), vector(ahead.position_m)))
    miss_rad = norm(
        rotation_between(quaternion(glide.goal_quaternion), quaternion(ahead.quaternion))
    )
    arrived = computer.steered_in == sequencer.phase and glide.arrived
    near_m = _STOCK_AT_START_M if computer.stock.selected else _AT_START_M
    arrived &= miss_m < near_m and miss_rad < _AT_START_RAD
    duration_s = computer.track.duration_s
    advance_phase(sequencer, around, inputs.t_us, duration_s, telemetry.located, arrived, telemetry)
    respond_to_faults(sequencer, telemetry)


@kernel
def _guide(computer: Computer) -> None:
    model, glide, phase = computer.model, computer.glide, computer.sequencer.phase
    thrust_s = computer.outputs.telemetry.t_s + model.impulse_delay_s
    if phase == Phase.MANEUVER.value or phase == Phase.HOLD.value:
        profile_s = (computer.inputs.t_us - computer.sequencer.start_us) * 1e-6
        follow(computer.track, profile_s, model.period_s, computer.target)
        return
    if computer.steered_in != phase:
        begin_glide(glide, computer.ahead, thrust_s)
        if phase == Phase.STOP.value:
            aim_to_stop(glide, model, computer.around)
        else:
            start = reference_at(computer.track, 0.0)
            aim_glide(glide, start.position_m, start.quaternion)
    step_glide(glide, model, computer.around, thrust_s, computer.target)


@kernel
def _track(computer: Computer) -> None:
    telemetry, nav = computer.outputs.telemetry, computer.estimator.nav
    if computer.stock.selected:
        force, torque = stock_track(computer.stock, computer.ahead, computer.target)
    else:
        force, torque = track(
            computer.tracker,
            computer.model,
            computer.ahead,
            computer.target,
            vector(nav.disturbance_m_s2),
            nav.yaw_disturbance_rad_s2,
            telemetry.delivered_fraction < 1.0,
        )
    if computer.model.planar:
        force, torque = (force[0], force[1], 0.0), (0.0, 0.0, torque[2])
    if not norm(force) + norm(torque) < 1e12:
        report(telemetry, Fault.INVALID_COMMAND.value, -1, 0.0)
        force = torque = ZERO
    store(telemetry.force_n, force)
    store(telemetry.torque_n_m, torque)


@kernel
def _allocate(computer: Computer) -> None:
    model, telemetry, pulses = computer.model, computer.outputs.telemetry, computer.outputs.pulses
    attitude = quaternion(computer.ahead.quaternion)
    force, torque = vector(telemetry.force_n), vector(telemetry.torque_n_m)
    if computer.stock.selected:
        fraction = stock_mix(computer.stock, model, to_body(attitude, force), torque, pulses)
    else:
        fraction = allocate(computer.allocator, model, attitude, force, torque, pulses)
    telemetry.delivered_fraction = fraction
    linear, angular = impulse_of_pulses(computer.allocator, model, pulses)
    remember_burst(
        computer.estimator.bursts, model, telemetry.t_s, to_lab(attitude, linear), angular
    )


@kernel
def _drift(computer: Computer) -> None:
    telemetry = computer.outputs.telemetry
    shut_valves(computer.allocator, computer.model, computer.outputs.pulses)
    store(telemetry.force_n, ZERO)
    store(telemetry.torque_n_m, ZERO)
    telemetry.delivered_fraction = 1.0
    computer.steered_in = -1


@kernel
def _publish(computer: Computer) -> None:
    sequencer, model = computer.sequencer, computer.model
    telemetry, shared = computer.outputs.telemetry, computer.outputs.shared
    telemetry.phase = sequencer.phase
    if sequencer.start_us:
        telemetry.profile_start_s = sequencer.start_us * 1e-6 + model.impulse_delay_s
    for i in range(model.thrusters):
        telemetry.thruster_strength[i] = model.strength[i]
    _publish_reference(computer)

    shared.t_us, shared.ready_us = computer.inputs.t_us, sequencer.ready_us
    shared.craft, shared.phase = computer.around.own_number, sequencer.phase
    shared.located, shared.adrift = telemetry.located, computer.steered_in < 0
    store(shared.position_m, vector(telemetry.estimate.position_m))
    store(shared.velocity_m_s, vector(telemetry.estimate.velocity_m_s))


@kernel
def _publish_reference(computer: Computer) -> None:
    """The reference at the instant of the estimate. A drifting craft has none but its estimate."""
    telemetry, target = computer.outputs.telemetry, computer.target
    if telemetry.phase == Phase.MANEUVER.value or telemetry.phase == Phase.HOLD.value:
        point = reference_at(computer.track, telemetry.t_s - telemetry.profile_start_s)
        position, velocity = point.position_m, point.velocity_m_s
        attitude, rate = point.quaternion, point.rate_rad_s
    elif computer.steered_in >= 0:
        back_s = -computer.model.impulse_delay_s
        velocity, rate = vector(target.velocity_m_s), vector(target.rate_rad_s)
        position = add_scaled(vector(target.position_m), velocity, back_s)
        attitude = turned(quaternion(target.quaternion), scale(rate, back_s))
    else:
        position, velocity = vector(telemetry.estimate.position_m), ZERO
        attitude, rate = quaternion(telemetry.estimate.quaternion), ZERO
    store(telemetry.reference.position_m, position)
    store(telemetry.reference.velocity_m_s, velocity)
    store(telemetry.reference.quaternion, attitude)
    store(telemetry.reference.rate_rad_s, to_body(attitude, rate))
