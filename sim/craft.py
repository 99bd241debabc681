"""One simulated craft, stepped from event to event: valve edges and sensor readings.

It never stops between two events, so its path does not depend on how often it is asked to go on.
That is what lets a run over a serial link match one in process bit for bit.
"""

from collections.abc import Sequence

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float4, Record
from sim.faults import PUSH_S, Change, FaultKind, Schedule
from sim.geometry import (
    NOTHING,
    apply,
    apply_transposed,
    matrix,
    plus,
    put,
    rotation_matrix,
    times,
    triple,
    versor,
)
from sim.physics.propulsion import NEVER_US, Propulsion, drain_tank, switch_valves, weigh
from sim.physics.rigid_body import Body, move_body
from sim.physics.table import AirTable, allow_only_yaw, drag_accel, gravity_along, stop_at_edges
from sim.sensors.cameras import Cameras, expose
from sim.sensors.inertial import InertialUnit, end_block
from sim.sensors.outbox import Outbox
from sim.sensors.ultrasound import Ultrasound, ping

TRUTH_EVERY_US = 200_000


class Truth(Record):
    t_s: float
    position_m: Float3  # of the centre of mass
    velocity_m_s: Float3
    quaternion: Float4
    rate_rad_s: Float3
    impulse_n_s: float  # delivered since the start, summed over thrusters


class Craft(Record):
    t_us: int
    body: Body
    propulsion: Propulsion
    table: AirTable
    inertial: InertialUnit
    ultrasound: Ultrasound
    cameras: Cameras
    outbox: Outbox
    faults: Schedule
    push_m_s2: Float3  # of a bump, lab frame
    twist_n_m: Float3  # likewise, body frame
    truths: int  # how many have been noted


@kernel
def advance(craft: Craft, until_us: int, history: Sequence[Truth]) -> None:
    """Go through every event before `until_us`; all valve edges before then must be queued.

    The truth is noted in `history`, which wraps round when it is full.
    """
    propulsion, body, outbox, faults = craft.propulsion, craft.body, craft.outbox, craft.faults
    if craft.truths == 0:
        weigh(propulsion, body)
    while True:
        truth_us = craft.truths * TRUTH_EVERY_US
        sensor_us = min(craft.inertial.next_us, craft.ultrasound.next_us, craft.cameras.next_us)
        fault_us = faults.changes[faults.done].t_us if faults.done < faults.count else NEVER_US
        event_us = min(truth_us, sensor_us, propulsion.next_change_us, fault_us)
        if event_us >= until_us:
            return
        if event_us > craft.t_us:
            _move(craft, (event_us - craft.t_us) * 1e-6)
            craft.t_us = event_us
        centre_of_mass = triple(propulsion.centre_of_mass_m)
        if event_us == fault_us:
            _apply_fault(craft, faults.changes[faults.done])
            faults.done += 1
        if event_us in (propulsion.next_change_us, fault_us):
            switch_valves(propulsion, craft.t_us)
        if event_us == craft.inertial.next_us:
            end_block(craft.inertial, body, outbox)
        if event_us == craft.ultrasound.next_us:
            ping(craft.ultrasound, body, centre_of_mass, propulsion.flowing_mask != 0, outbox)
        if event_us == craft.cameras.next_us:
            expose(craft.cameras, body, centre_of_mass, outbox)
        if event_us == truth_us:
            _note_truth(craft, history[craft.truths % len(history)])


@kernel
def _move(craft: Craft, span_s: float) -> None:
    body, propulsion, table = craft.body, craft.propulsion, craft.table
    force, torque = triple(propulsion.force_body_n), triple(propulsion.torque_body_n_m)
    torque = plus(torque, 1.0, triple(craft.twist_n_m))
    contact, pull = triple(craft.push_m_s2), NOTHING  # accelerometers feel only the first
    if table.present:
        # Slope and drag change little between two events, which are at most 50 ms apart.
        allow_only_yaw(body)
        force = (force[0], force[1], 0.0)
        torque = (0.0, 0.0, torque[2] - table.yaw_drag_n_m_s * body.rate_rad_s[2])
        contact = plus((contact[0], contact[1], 0.0), 1.0, drag_accel(table, body))
        pull = gravity_along(table, body)
    felt = times(1.0 / body.mass_kg, force)
    if contact != NOTHING:
        felt = plus(felt, 1.0, apply_transposed(rotation_matrix(versor(body.quaternion)), contact))
    move_body(body, force, torque, plus(pull, 1.0, contact), span_s)
    put(craft.inertial.felt_m_s, plus(triple(craft.inertial.felt_m_s), span_s, felt))
    if table.present:
        stop_at_edges(table, body)
    if propulsion.thrust_n > 0.0:
        drain_tank(propulsion, body, span_s)


@kernel
def _apply_fault(craft: Craft, change: Change) -> None:
    """Begin a fault, or undo it."""
    propulsion, gyros, beacons = craft.propulsion, craft.inertial.gyros, craft.ultrasound
    kind, index, begins = change.kind, change.index, change.begins
    sign, linear, angular = 1.0 if begins else -1.0, triple(change.linear), triple(change.angular)
    if kind == FaultKind.STUCK_OPEN.value:
        propulsion.stuck_open_mask = _with_bit(propulsion.stuck_open_mask, index, begins)
    elif kind == FaultKind.STUCK_CLOSED.value:
        propulsion.stuck_closed_mask = _with_bit(propulsion.stuck_closed_mask, index, begins)
    elif kind == FaultKind.WEAK.value:
        propulsion.health[index] = change.fraction if begins else 1.0
    elif kind == FaultKind.LEAK.value:
        propulsion.leak[index] = change.fraction if begins else 0.0
    elif kind == FaultKind.EMPTY_TANK.value:
        propulsion.propellant_kg = 0.0
        weigh(propulsion, craft.body)
    elif kind == FaultKind.DEAD_BEACON.value:
        beacons.silent[index] = begins
    elif kind == FaultKind.MOVED_BEACON.value:
        put(beacons.beacon_m[index], plus(triple(beacons.beacon_m[index]), sign, linear))
    elif kind == FaultKind.GYRO_BIAS.value:
        put(gyros.bias, plus(triple(gyros.bias), sign, angular))
    elif kind == FaultKind.GYRO_SATURATION.value:
        gyros.pinned = begins
    elif kind == FaultKind.POSE_LOSS.value:
        craft.cameras.blind = beacons.deaf = begins
    else:
        twist = apply(matrix(craft.body.inertia_kg_m2), angular)
        put(craft.push_m_s2, times(begins / PUSH_S, linear))
        put(craft.twist_n_m, times(begins / PUSH_S, twist))


@kernel
def _with_bit(mask: int, bit: int, value: bool) -> int:
    return mask | 1 << bit if value else mask & ~(1 << bit)


@kernel
def _note_truth(craft: Craft, truth: Truth) -> None:
    truth.t_s, truth.impulse_n_s = craft.t_us * 1e-6, craft.propulsion.impulse_n_s
    put(truth.position_m, triple(craft.body.position_m))
    put(truth.velocity_m_s, triple(craft.body.velocity_m_s))
    put(truth.quaternion, versor(craft.body.quaternion))
    put(truth.rate_rad_s, triple(craft.body.rate_rad_s))
    craft.truths += 1
