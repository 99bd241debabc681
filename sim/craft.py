"""One simulated craft, stepped from event to event: valve edges and sensor readings.

It never stops between two events, so its path does not depend on how often it is asked to go on.
That is what lets a run over a serial link match one in process bit for bit. For the same reason
it sees the other craft only as they were noted before the present control cycle, coasted on.
"""

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Record, Rows
from sim.faults import PUSH_S, Change, FaultKind, Schedule
from sim.geometry import (
    NOTHING,
    Triple,
    Versor,
    apply,
    apply_transposed,
    matrix,
    plus,
    product,
    put,
    rotation_matrix,
    times,
    triple,
    vector_product,
    versor,
)
from sim.physics.air import Air, draught_force
from sim.physics.propulsion import (
    NEVER_US,
    Propulsion,
    cross_wires,
    drain_tank,
    follow_transients,
    switch_valves,
    weigh,
)
from sim.physics.rigid_body import Body, move_body
from sim.physics.table import (
    AirTable,
    allow_only_yaw,
    drag_accel,
    friction_accel,
    gravity_along,
    stop_at_edges,
)
from sim.sensors.cameras import NOBODY, Cameras, expose, marker_pose
from sim.sensors.inertial import InertialUnit, end_block, feel_turning
from sim.sensors.lies import Lies
from sim.sensors.outbox import Outbox
from sim.sensors.ultrasound import Ultrasound, ping
from sim.truth import TRUTH_EVERY_US, Truth, coasted

__all__ = ["Craft", "Truth", "advance"]

# A craft that is further behind than this is not being flown in this world, and stays put.
_LONGEST_COAST_S = 2.0


class Craft(Record):
    t_us: int
    period_us: int  # of the control cycle
    scored_m: Float3  # the told centre of mass, in the body frame
    released: Truth
    body: Body
    propulsion: Propulsion
    table: AirTable
    air: Air
    inertial: InertialUnit
    ultrasound: Ultrasound
    cameras: Cameras
    outbox: Outbox
    faults: Schedule
    push_m_s2: Float3  # of a bump, lab frame
    twist_n_m: Float3  # likewise, body frame
    truths: int  # how many have been noted


@kernel
def advance(crafts: Rows, number: int, until_us: int, history: Rows) -> None:
    """Go through every event before `until_us`; all valve edges before then must be queued.

    The truth is noted in the craft's row of `history`, which wraps round when it is full.
    """
    craft = crafts[number]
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
            _move_until(craft, event_us)
        centre_of_mass = triple(propulsion.centre_of_mass_m)
        if event_us == fault_us:
            _apply_fault(craft, faults.changes[faults.done])
            faults.done += 1
        if event_us in (propulsion.next_change_us, fault_us):
            switch_valves(propulsion, craft.t_us)
        if event_us == craft.inertial.next_us:
            end_block(craft.inertial, body, outbox)
        if event_us == craft.ultrasound.next_us:
            if craft.ultrasound.shadow_radius_m > 0.0:
                _place_obstacles(crafts, number, history)
            ping(craft.ultrasound, body, centre_of_mass, propulsion.flowing_mask != 0, outbox)
        if event_us == craft.cameras.next_us:
            place, q = _tracked_pose(crafts, number, history)
            expose(craft.cameras, place, q, outbox)
        if event_us == truth_us:
            _note_truth(craft, history[number, craft.truths % history.shape[1]])


@kernel
def _move_until(craft: Craft, event_us: int) -> None:
    left_s = (event_us - craft.t_us) * 1e-6
    while left_s > 0.0:
        step_s = follow_transients(craft.propulsion, left_s) if craft.propulsion.gradual else left_s
        _move(craft, event_us * 1e-6 - left_s, step_s)
        left_s -= step_s
    craft.t_us = event_us


@kernel
def _move(craft: Craft, from_s: float, span_s: float) -> None:
    body, propulsion, table = craft.body, craft.propulsion, craft.table
    force, torque = triple(propulsion.force_body_n), triple(propulsion.torque_body_n_m)
    torque = plus(torque, 1.0, triple(craft.twist_n_m))
    contact, pull = triple(craft.push_m_s2), NOTHING  # accelerometers feel only the first
    if craft.air.moving:
        contact = plus(contact, 1.0 / body.mass_kg, draught_force(craft.air, from_s + span_s / 2))
    if table.present:
        # Slope and drag change little between two events, which are at most 50 ms apart.
        allow_only_yaw(body)
        force = (force[0], force[1], 0.0)
        yaw_n_m = torque[2] - table.yaw_drag_n_m_s * body.rate_rad_s[2]
        torque = (0.0, 0.0, yaw_n_m + table.yaw_accel_rad_s2 * body.inertia_kg_m2[2, 2])
        contact = plus((contact[0], contact[1], 0.0), 1.0, drag_accel(table, body))
        pull = gravity_along(table, body)
        if table.friction_m_s2 > 0.0:
            thrust = apply(rotation_matrix(versor(body.quaternion)), force)
            others = plus(plus(pull, 1.0, contact), 1.0 / body.mass_kg, thrust)
            contact = plus(contact, 1.0, friction_accel(table, body, others, span_s))
    felt, rate = times(1.0 / body.mass_kg, force), triple(body.rate_rad_s)
    if contact != NOTHING:
        felt = plus(felt, 1.0, apply_transposed(rotation_matrix(versor(body.quaternion)), contact))
    move_body(body, force, torque, plus(pull, 1.0, contact), span_s)
    put(craft.inertial.felt_m_s, plus(triple(craft.inertial.felt_m_s), span_s, felt))
    if craft.inertial.off_centre:
        centre_of_mass = triple(propulsion.centre_of_mass_m)
        feel_turning(craft.inertial, centre_of_mass, rate, triple(body.rate_rad_s), span_s)
    if table.present:
        to_lab = rotation_matrix(versor(body.quaternion))
        stop_at_edges(table, body, apply(to_lab, _to_scored_point(craft)))
    if propulsion.thrust_n > 0.0:
        drain_tank(propulsion, body, span_s)


@kernel
def _sighting(crafts: Rows, other: int, t_us: int, history: Rows) -> tuple[bool, Triple, Versor]:
    """Whether another craft is being flown, and the pose of its body frame."""
    craft = crafts[other]
    cycle_us = t_us - t_us % craft.period_us
    index = min((cycle_us - 1) // TRUTH_EVERY_US, craft.truths - 1)
    truth = history[other, index % history.shape[1]] if index >= 0 else craft.released
    age_s = t_us * 1e-6 - truth.t_s
    scored, q = coasted(truth, min(age_s, _LONGEST_COAST_S))
    origin = plus(scored, -1.0, apply(rotation_matrix(q), triple(craft.scored_m)))
    return age_s < _LONGEST_COAST_S, origin, q


@kernel
def _place_obstacles(crafts: Rows, number: int, history: Rows) -> None:
    system = crafts[number].ultrasound
    system.obstacles = 0
    for other in range(len(crafts)):
        if other != number:
            flown, origin, _ = _sighting(crafts, other, crafts[number].t_us, history)
            put(system.obstacle_m[system.obstacles], origin)
            system.obstacles += flown


@kernel
def _tracked_pose(crafts: Rows, number: int, history: Rows) -> tuple[Triple, Versor]:
    """Of the markers that the tracker takes for this craft's."""
    craft = crafts[number]
    subject = craft.cameras.subject
    if subject not in (number, NOBODY):
        _, origin, q = _sighting(crafts, subject, craft.t_us, history)
        return marker_pose(crafts[subject].cameras.markers, origin, q)
    q = versor(craft.body.quaternion)
    to_centre = apply(rotation_matrix(q), triple(craft.propulsion.centre_of_mass_m))
    return marker_pose(
        craft.cameras.markers, plus(triple(craft.body.position_m), -1.0, to_centre), q
    )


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
    elif kind == FaultKind.CROSSED_WIRES.value:
        cross_wires(propulsion, index, change.other, craft.t_us)
    elif kind == FaultKind.SWAPPED_BODIES.value:
        if craft.cameras.subject in (index, change.other):
            craft.cameras.subject = index + change.other - craft.cameras.subject
    elif kind == FaultKind.BUMP.value:
        twist = apply(matrix(craft.body.inertia_kg_m2), angular)
        put(craft.push_m_s2, times(begins / PUSH_S, linear))
        put(craft.twist_n_m, times(begins / PUSH_S, twist))
    else:
        _change_lie(craft.cameras.lies, change)


@kernel
def _change_lie(lies: Lies, change: Change) -> None:
    """A flip or a mirror is undone by doing it again."""
    x, y, z = triple(change.linear)
    sign, lies.told = 1 if change.begins else -1, True
    if change.kind == FaultKind.POSE_FLIP.value:
        put(lies.flip, product(versor(lies.flip), (x, y, z, 0.0)))
    elif change.kind == FaultKind.POSE_MIRROR.value:
        for axis in range(3):
            lies.mirror[axis] *= 1.0 - 2.0 * change.linear[axis]
    elif change.kind == FaultKind.POSE_JUMP.value:
        put(lies.jump_m, plus(triple(lies.jump_m), 1.0 * sign, (x, y, z)))
    else:
        lies.freezes += sign


@kernel
def _with_bit(mask: int, bit: int, value: bool) -> int:
    return mask | 1 << bit if value else mask & ~(1 << bit)


@kernel
def _to_scored_point(craft: Craft) -> Triple:
    """From the true centre of mass, in the body frame. A table holds both at their height."""
    x, y, z = plus(triple(craft.scored_m), -1.0, triple(craft.propulsion.centre_of_mass_m))
    return x, y, 0.0 if craft.table.present else z


@kernel
def _note_truth(craft: Craft, truth: Truth) -> None:
    body, propulsion, arm = craft.body, craft.propulsion, _to_scored_point(craft)
    to_lab, rate = rotation_matrix(versor(body.quaternion)), triple(body.rate_rad_s)
    truth.t_s, truth.impulse_n_s = craft.t_us * 1e-6, propulsion.impulse_n_s
    put(truth.position_m, plus(triple(body.position_m), 1.0, apply(to_lab, arm)))
    swing = apply(to_lab, vector_product(rate, arm))
    put(truth.velocity_m_s, plus(triple(body.velocity_m_s), 1.0, swing))
    put(truth.quaternion, versor(body.quaternion))
    put(truth.rate_rad_s, rate)
    for i in range(propulsion.count):
        truth.thruster_impulse_n_s[i] = propulsion.thruster_impulse_n_s[i]
    craft.truths += 1
