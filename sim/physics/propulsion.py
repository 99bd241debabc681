"""Valves, thrusters and the tank that they drain."""

from typing import Annotated

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float3x3, Floats, Ints, Record, assign
from flight.config.vehicle import Vehicle
from flight.limits import MAX_THRUSTERS
from sim.chance import Stream, normal, seed_stream
from sim.geometry import (
    NOTHING,
    Triple,
    inner,
    invert_symmetric,
    matrix,
    plus,
    put,
    times,
    triple,
    vector_product,
)
from sim.physics.rigid_body import Body

NEVER_US = 2**62
_QUEUE = 4096


class Propulsion(Record):
    count: int
    position_m: Annotated[Floats, MAX_THRUSTERS, 3]
    direction: Annotated[Floats, MAX_THRUSTERS, 3]
    force_n: Annotated[Floats, MAX_THRUSTERS]  # true, with the scatter between thrusters
    pulse_sigma: float
    crowding: float
    open_delay_us: int
    lag_us: int
    exhaust_speed_m_s: float
    chance: Stream
    health: Annotated[Floats, MAX_THRUSTERS]  # share of its force that a thruster still has
    leak: Annotated[Floats, MAX_THRUSTERS]  # share of it that passes the shut valve
    stuck_open_mask: int
    stuck_closed_mask: int
    cut_from_us: int  # when the supply is cut off

    # Edges from the board, waiting for their time.
    queued: int
    taken: int
    edge_us: Annotated[Ints, _QUEUE]
    edge_mask: Annotated[Ints, _QUEUE]
    driven_mask: int
    flowing_mask: int
    pressurised: bool
    flow_from_us: Annotated[Ints, MAX_THRUSTERS]
    pulse_factor: Annotated[Floats, MAX_THRUSTERS]
    next_change_us: int

    force_body_n: Float3
    torque_body_n_m: Float3
    thrust_n: float  # summed over thrusters
    impulse_n_s: float

    propellant_kg: float
    tank_m: Float3
    dry_mass_kg: float
    dry_centre_m: Float3
    dry_inertia_kg_m2: Float3x3  # about the dry centre of mass
    centre_of_mass_m: Float3


def build_propulsion(propulsion: Propulsion, vehicle: Vehicle, draws: np.random.Generator) -> None:
    valves, propellant_kg = vehicle.valves, vehicle.propellant_kg
    scatter = 1 + valves.strength_sigma * draws.standard_normal(len(vehicle.thruster))
    assign(
        propulsion,
        count=len(scatter),
        position_m=vehicle.positions_m,
        direction=vehicle.directions,
        force_n=vehicle.forces_n * scatter.clip(min=0),
        pulse_sigma=valves.pulse_sigma,
        crowding=valves.crowding,
        open_delay_us=round(1e6 * valves.open_delay_s),
        lag_us=round(1e6 * valves.lag_s),
        exhaust_speed_m_s=vehicle.exhaust_speed_m_s,
        next_change_us=NEVER_US,
        cut_from_us=NEVER_US,
        health=np.ones(len(scatter)),
        pulse_factor=np.ones(len(scatter)),
        propellant_kg=propellant_kg,
        tank_m=vehicle.tank_m,
        dry_mass_kg=vehicle.mass_kg - propellant_kg,
        dry_centre_m=vehicle.dry_centre_m,
        dry_inertia_kg_m2=vehicle.dry_inertia_kg_m2,
    )
    seed_stream(propulsion.chance, draws)


@kernel
def queue_edge(propulsion: Propulsion, t_us: int, open_mask: int) -> None:
    """From `t_us` on, the board drives these valves. Edges must come in order of time."""
    place = propulsion.queued % _QUEUE
    propulsion.edge_us[place], propulsion.edge_mask[place] = t_us + propulsion.lag_us, open_mask
    propulsion.queued += 1
    propulsion.next_change_us = min(propulsion.next_change_us, t_us + propulsion.lag_us)


@kernel
def switch_valves(propulsion: Propulsion, t_us: int) -> None:
    """Make every change that is due, and find the time of the next."""
    propulsion.next_change_us = NEVER_US
    while propulsion.taken < propulsion.queued:
        place = propulsion.taken % _QUEUE
        if propulsion.edge_us[place] > t_us:
            propulsion.next_change_us = propulsion.edge_us[place]
            break
        opened = propulsion.edge_mask[place] & ~propulsion.driven_mask
        propulsion.driven_mask = propulsion.edge_mask[place]
        propulsion.taken += 1
        for i in range(propulsion.count):
            if opened >> i & 1:
                propulsion.flow_from_us[i] = t_us + propulsion.open_delay_us
                scatter = propulsion.pulse_sigma * normal(propulsion.chance)
                propulsion.pulse_factor[i] = 1.0 + scatter

    propulsion.flowing_mask = 0
    for i in range(propulsion.count):
        if not propulsion.driven_mask >> i & 1:
            continue
        if propulsion.flow_from_us[i] <= t_us:
            propulsion.flowing_mask |= 1 << i
        else:
            propulsion.next_change_us = min(propulsion.next_change_us, propulsion.flow_from_us[i])
    propulsion.flowing_mask |= propulsion.stuck_open_mask
    propulsion.flowing_mask &= ~propulsion.stuck_closed_mask
    propulsion.pressurised = t_us < propulsion.cut_from_us and propulsion.propellant_kg > 0.0
    if not propulsion.pressurised:
        propulsion.flowing_mask = 0
    elif propulsion.cut_from_us < propulsion.next_change_us:
        propulsion.next_change_us = propulsion.cut_from_us
    _sum_thrust(propulsion)


@kernel
def cut_supply(propulsion: Propulsion, t_us: int) -> None:
    """For the rest of the run. Like an edge, it must be given before its time."""
    propulsion.cut_from_us = min(propulsion.cut_from_us, t_us)
    propulsion.next_change_us = min(propulsion.next_change_us, propulsion.cut_from_us)


@kernel
def _sum_thrust(propulsion: Propulsion) -> None:
    force = torque = NOTHING
    thrust_n, drop = 0.0, 1.0 / propulsion.crowding if propulsion.flowing_mask else 1.0
    for i in range(propulsion.count):
        flowing = propulsion.flowing_mask >> i & 1
        if flowing or (propulsion.leak[i] > 0.0 and propulsion.pressurised):
            opening = propulsion.pulse_factor[i] if flowing else propulsion.leak[i]
            size_n = propulsion.force_n[i] * propulsion.health[i] * opening
            direction = triple(propulsion.direction[i])
            arm = plus(triple(propulsion.position_m[i]), -1.0, triple(propulsion.centre_of_mass_m))
            force = plus(force, size_n, direction)
            torque = plus(torque, size_n, vector_product(arm, direction))
            thrust_n += size_n
            drop *= propulsion.crowding if flowing else 1.0
    put(propulsion.force_body_n, times(drop, force))
    put(propulsion.torque_body_n_m, times(drop, torque))
    propulsion.thrust_n = drop * thrust_n


@kernel
def drain_tank(propulsion: Propulsion, body: Body, span_s: float) -> None:
    impulse_n_s = propulsion.thrust_n * span_s
    propulsion.impulse_n_s += impulse_n_s
    propulsion.propellant_kg -= impulse_n_s / propulsion.exhaust_speed_m_s
    if propulsion.propellant_kg <= 0.0:
        propulsion.propellant_kg, propulsion.flowing_mask, propulsion.pressurised = 0.0, 0, False
        _sum_thrust(propulsion)
    weigh(propulsion, body)


@kernel
def weigh(propulsion: Propulsion, body: Body) -> None:
    """Mass properties of the dry craft plus its propellant, taken as a point."""
    body.mass_kg = propulsion.dry_mass_kg + propulsion.propellant_kg
    share = propulsion.propellant_kg / body.mass_kg
    apart: Triple = plus(triple(propulsion.tank_m), -1.0, triple(propulsion.dry_centre_m))
    put(propulsion.centre_of_mass_m, plus(triple(propulsion.dry_centre_m), share, apart))
    reduced_kg = propulsion.dry_mass_kg * share
    for i in range(3):
        row = plus(triple(propulsion.dry_inertia_kg_m2[i]), -reduced_kg * apart[i], apart)
        put(body.inertia_kg_m2[i], row)
        body.inertia_kg_m2[i, i] += reduced_kg * inner(apart, apart)
    inverse = invert_symmetric(matrix(body.inertia_kg_m2))
    for i in range(3):
        put(body.inverse_inertia[i], inverse[i])
