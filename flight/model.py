"""The craft as the flight code believes it to be: the vehicle file, ready for compiled code."""

from typing import Annotated

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Flags, Float3x3, Floats, Record, assign
from flight.config.settings import FlightConfig
from flight.limits import MAX_THRUSTERS
from flight.maths import ZERO, Vector, add_scaled

PLANAR_AXES = (0, 1, 5)  # of a wrench: x force, y force, yaw torque


class CraftModel(Record):
    planar: bool
    mass_kg: float
    inertia_kg_m2: Float3x3
    inverse_inertia: Float3x3  # on a table, zero but for yaw
    exhaust_speed_m_s: float
    accel_m_s2: float  # the authority in the weakest direction
    spin_up_rad_s2: float
    friction: Annotated[Floats, 6]  # doubt in each acceleration, from the air bearings' drag

    thrusters: int
    thrust_n: Annotated[Floats, MAX_THRUSTERS]
    # Body force, then torque about the centre of mass. What a table would absorb is left out.
    wrench: Annotated[Floats, MAX_THRUSTERS, 6]
    arm_m: float  # a typical moment arm, which makes torques comparable with forces
    usable: Annotated[Flags, MAX_THRUSTERS]
    strength: Annotated[Floats, MAX_THRUSTERS]  # against the vehicle file
    strength_sigma: Annotated[Floats, MAX_THRUSTERS]
    leak: Annotated[Floats, MAX_THRUSTERS]  # share of its force that a shut valve lets through
    leaking: bool  # spares dead reckoning a look at each of those, in every step
    degraded: bool  # the usable thrusters cannot give every pure force and torque
    force_first: bool  # then which to give up last; otherwise it is torque
    pulse_sigma: float
    crowding: float
    open_delay_s: float
    lag_s: float

    period_s: float
    lead_us: int
    window_ms: int
    min_pulse_ms: int
    impulse_delay_s: float  # from the start of a cycle to the middle of its thrust


@kernel
def thruster_wrench(model: CraftModel, thruster: int) -> tuple[Vector, Vector]:
    """Nominal force and torque in the body frame."""
    w = model.wrench
    return (
        (w[thruster, 0], w[thruster, 1], w[thruster, 2]),
        (w[thruster, 3], w[thruster, 4], w[thruster, 5]),
    )


@kernel
def leak_wrench(model: CraftModel) -> tuple[Vector, Vector]:
    """The force and torque of all known leaks, in the body frame."""
    total_force = total_torque = ZERO
    for i in range(model.thrusters):
        if model.leak[i] > 0.0:
            force, torque = thruster_wrench(model, i)
            total_force = add_scaled(total_force, force, model.leak[i])
            total_torque = add_scaled(total_torque, torque, model.leak[i])
    return total_force, total_torque


@kernel
def use_whole_period(model: CraftModel) -> None:
    """Give up the quiet part of each period, and with it ranging, for more thrust."""
    period_ms = int(1000 * model.period_s + 0.5)
    model.impulse_delay_s += (period_ms - model.window_ms) / 2000
    model.window_ms = period_ms


def describe_craft(model: CraftModel, config: FlightConfig) -> None:
    vehicle, valves = config.vehicle, config.vehicle.valves
    count = len(vehicle.thruster)
    forces = vehicle.directions * vehicle.forces_n[:, None]
    wrench = np.hstack([forces, np.cross(vehicle.positions_m - vehicle.centre_of_mass_m, forces)])
    inertia = np.array(vehicle.inertia_kg_m2)
    inverse_inertia = np.linalg.inv(inertia)
    usable = np.ones(count, bool)
    if config.planar:
        wrench[:, 2:5] = 0.0
        inertia = np.diag([0.0, 0.0, inertia[2, 2]])
        inverse_inertia = np.diag([0.0, 0.0, 1 / inertia[2, 2]])
        usable = np.abs(vehicle.directions[:, 2]) < 0.5  # within 30 degrees of level
    arms_m = np.linalg.norm(wrench[:, 3:], axis=1) / vehicle.forces_n
    slide_m_s2 = 3e-4 + 0.05 * vehicle.bearings.drag_n_s_m / vehicle.mass_kg  # at 5 cm/s
    spin_rad_s2 = 1e-2 + 0.25 * vehicle.bearings.yaw_drag_n_m_s / inertia[2, 2]
    thrust_middle_s = config.window_ms / 2000 + valves.open_delay_s / 2 + valves.lag_s
    assign(
        model,
        planar=config.planar,
        mass_kg=vehicle.mass_kg,
        inertia_kg_m2=inertia,
        inverse_inertia=inverse_inertia,
        exhaust_speed_m_s=vehicle.exhaust_speed_m_s,
        friction=np.array([slide_m_s2, slide_m_s2, 0, 0, 0, spin_rad_s2]) * config.planar,
        thrusters=count,
        thrust_n=vehicle.forces_n,
        wrench=wrench,
        arm_m=max(arms_m.max(), 1e-3),
        usable=usable,
        strength=np.ones(count),
        strength_sigma=np.full(count, valves.strength_sigma),
        pulse_sigma=valves.pulse_sigma,
        crowding=valves.crowding,
        open_delay_s=valves.open_delay_s,
        lag_s=valves.lag_s,
        period_s=config.period_s,
        lead_us=1000 * config.lead_ms,
        window_ms=config.window_ms,
        min_pulse_ms=config.min_pulse_ms,
        impulse_delay_s=config.lead_ms / 1000 + thrust_middle_s,
    )
