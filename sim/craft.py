"""One simulated craft, stepped from event to event: valve edges and sensor readings.

It never stops between two events, so its path does not depend on how often it is asked to go on.
That is what lets a run over a serial link match one in process bit for bit.
"""

from collections.abc import Sequence

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float4, Record
from sim.geometry import (
    NOTHING,
    apply_transposed,
    plus,
    put,
    rotation_matrix,
    times,
    triple,
    versor,
)
from sim.physics.propulsion import Propulsion, drain_tank, switch_valves, weigh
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
    truths: int  # how many have been noted


@kernel
def advance(craft: Craft, until_us: int, history: Sequence[Truth]) -> None:
    """Go through every event before `until_us`; all valve edges before then must be queued.

    The truth is noted in `history`, which wraps round when it is full.
    """
    propulsion, body, outbox = craft.propulsion, craft.body, craft.outbox
    if craft.truths == 0:
        weigh(propulsion, body)
    while True:
        truth_us = craft.truths * TRUTH_EVERY_US
        sensor_us = min(craft.inertial.next_us, craft.ultrasound.next_us, craft.cameras.next_us)
        event_us = min(truth_us, sensor_us, propulsion.next_change_us)
        if event_us >= until_us:
            return
        if event_us > craft.t_us:
            _move(craft, (event_us - craft.t_us) * 1e-6)
            craft.t_us = event_us
        centre_of_mass = triple(propulsion.centre_of_mass_m)
        if event_us == propulsion.next_change_us:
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
    felt, pull = times(1.0 / body.mass_kg, force), NOTHING
    if table.present:
        # Slope and drag change little between two events, which are at most 50 ms apart.
        allow_only_yaw(body)
        force = (force[0], force[1], 0.0)
        torque = (0.0, 0.0, torque[2] - table.yaw_drag_n_m_s * body.rate_rad_s[2])
        drag = drag_accel(table, body)
        pull = plus(gravity_along(table, body), 1.0, drag)
        drag_body = apply_transposed(rotation_matrix(versor(body.quaternion)), drag)
        felt = plus(drag_body, 1.0 / body.mass_kg, force)
    move_body(body, force, torque, pull, span_s)
    put(craft.inertial.felt_m_s, plus(triple(craft.inertial.felt_m_s), span_s, felt))
    if table.present:
        stop_at_edges(table, body)
    if propulsion.thrust_n > 0.0:
        drain_tank(propulsion, body, span_s)


@kernel
def _note_truth(craft: Craft, truth: Truth) -> None:
    truth.t_s, truth.impulse_n_s = craft.t_us * 1e-6, craft.propulsion.impulse_n_s
    put(truth.position_m, triple(craft.body.position_m))
    put(truth.velocity_m_s, triple(craft.body.velocity_m_s))
    put(truth.quaternion, versor(craft.body.quaternion))
    put(truth.rate_rad_s, triple(craft.body.rate_rad_s))
    craft.truths += 1
