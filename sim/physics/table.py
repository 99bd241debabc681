"""An air table: three degrees of freedom, with tilt, uneven patches, drag, friction and edges."""

import math
from typing import Annotated

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Record, assign
from flight.config.settings import FlightConfig
from flight.config.vehicle import STANDARD_GRAVITY_M_S2
from sim.geometry import Triple, put
from sim.lab.as_built import AsBuilt
from sim.lab.room import Room
from sim.physics.rigid_body import Body
from sim.settings import Surface

_RIPPLES = 8


class AirTable(Record):
    present: bool
    downhill_m_s2: Annotated[Floats, 2]
    # The surface is a sum of plane waves; these give the pull of gravity down each.
    ripple_m_s2: Annotated[Floats, _RIPPLES, 2]
    ripple_rad_m: Annotated[Floats, _RIPPLES, 2]
    ripple_phase_rad: Annotated[Floats, _RIPPLES]
    drag_n_s_m: float
    yaw_drag_n_m_s: float
    friction_m_s2: float
    yaw_accel_rad_s2: float
    half_size_m: Annotated[Floats, 2]


def build_table(
    table: AirTable,
    config: FlightConfig,
    surface: Surface,
    room: Room,
    built: AsBuilt,
    draws: np.random.Generator,
) -> None:
    headings = draws.uniform(0, 2 * np.pi, 1 + _RIPPLES)
    if surface.downhill_deg is not None:
        headings[0] = np.radians(surface.downhill_deg)
    downhill, *_ = directions = np.column_stack([np.cos(headings), np.sin(headings)])
    wavelengths_m = 2 * surface.patch_size_m * draws.uniform(0.7, 1.4, (_RIPPLES, 1))
    slope_rad = surface.patch_slope_rad * np.sqrt(2 / _RIPPLES)
    assign(
        table,
        present=True,
        downhill_m_s2=STANDARD_GRAVITY_M_S2 * room.tilt_rad * downhill,
        ripple_m_s2=STANDARD_GRAVITY_M_S2 * slope_rad * directions[1:],
        ripple_rad_m=2 * np.pi / wavelengths_m * directions[1:],
        ripple_phase_rad=draws.uniform(0, 2 * np.pi, _RIPPLES),
        drag_n_s_m=built.vehicle.bearings.drag_n_s_m,
        yaw_drag_n_m_s=built.vehicle.bearings.yaw_drag_n_m_s,
        friction_m_s2=STANDARD_GRAVITY_M_S2 * room.friction,
        yaw_accel_rad_s2=built.yaw_accel_rad_s2,
        half_size_m=config.arena.half_size_m[:2],
    )


@kernel
def gravity_along(table: AirTable, body: Body) -> Triple:
    x, y = body.position_m[0], body.position_m[1]
    along_x, along_y = table.downhill_m_s2[0], table.downhill_m_s2[1]
    for i in range(_RIPPLES):
        phase = table.ripple_rad_m[i, 0] * x + table.ripple_rad_m[i, 1] * y
        wave = math.cos(phase + table.ripple_phase_rad[i])
        along_x += table.ripple_m_s2[i, 0] * wave
        along_y += table.ripple_m_s2[i, 1] * wave
    return along_x, along_y, 0.0


@kernel
def drag_accel(table: AirTable, body: Body) -> Triple:
    per_s = table.drag_n_s_m / body.mass_kg
    return -per_s * body.velocity_m_s[0], -per_s * body.velocity_m_s[1], 0.0


@kernel
def friction_accel(table: AirTable, body: Body, other_accel: Triple, span_s: float) -> Triple:
    """Coulomb's: what would leave the craft at rest after this span, up to the friction's limit."""
    x = body.velocity_m_s[0] / span_s + other_accel[0]
    y = body.velocity_m_s[1] / span_s + other_accel[1]
    share = table.friction_m_s2 / max(math.hypot(x, y), table.friction_m_s2)
    return -share * x, -share * y, 0.0


@kernel
def allow_only_yaw(body: Body) -> None:
    """The bearings take every torque but that about the vertical."""
    for i in range(3):
        put(body.inverse_inertia[i], (0.0, 0.0, 0.0))
    body.inverse_inertia[2, 2] = 1.0 / body.inertia_kg_m2[2, 2]


@kernel
def stop_at_edges(table: AirTable, body: Body, to_scored_m: Triple) -> None:
    """A rail holds the scored point a millimetre outside the arena, so that the run fails."""
    for axis in range(2):
        rail_m, scored_m = (
            table.half_size_m[axis] + 0.001,
            body.position_m[axis] + to_scored_m[axis],
        )
        if abs(scored_m) > rail_m:
            body.position_m[axis] = math.copysign(rail_m, scored_m) - to_scored_m[axis]
            body.velocity_m_s[axis] = 0.0
