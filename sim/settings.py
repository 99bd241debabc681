"""The `[sim]` table of a scenario: what the world is like, beyond what the craft is told."""

from typing import Annotated, Any

from pydantic import Field

from flight.config.schema import (
    Fraction,
    NonNegative,
    Number,
    Positive,
    Table,
    Triple,
    merged,
    validate,
)
from flight.config.settings import FlightConfig
from flight.config.vehicle import Vehicle
from flight.errors import InputError
from flight.limits import MAX_CRAFT


class Surface(Table):
    tilt_rad: Annotated[NonNegative, Field(le=0.05)] = 1e-4
    """Slope of the whole table."""
    downhill_deg: Number | None = None
    """Direction of that slope, from the x axis towards y. Default: drawn from the seed."""
    patch_slope_rad: Annotated[NonNegative, Field(le=0.05)] = 5e-5
    """Root-mean-square slope of the uneven patches."""
    patch_size_m: Annotated[Positive, Field(ge=0.02)] = 0.4
    """Typical width of a hill or a hollow."""


class Release(Table):
    position_m: Triple
    """Where the craft is let go."""
    velocity_m_s: Triple = Field(default=[0.0, 0.0, 0.0])
    """Its velocity then."""
    rotation_deg: Triple = Field(default=[0.0, 0.0, 0.0])
    """Its attitude, as a rotation vector."""
    rate_rad_s: Annotated[
        list[Annotated[Number, Field(ge=-20, le=20)]], Field(min_length=3, max_length=3)
    ] = Field(default=[0.0, 0.0, 0.0])
    """Its body rate."""


class SimSettings(Table):
    lost_range_fraction: Fraction = 0.02
    """Share of ranges that are not heard."""
    echo_fraction: Fraction = 0.01
    """Share of ranges that are echoes, long by 0.05 to 1 m."""
    radio_loss_fraction: Fraction = 0.01
    """Share of messages between craft that are lost."""
    release_scatter_m: NonNegative = 0.15
    """Each craft is let go at random up to this far from its start, in any attitude."""
    release_speed_m_s: Annotated[NonNegative, Field(le=1)] = 0.001
    """Its speed along each axis then (1 sigma)."""
    release_rate_rad_s: Annotated[NonNegative, Field(le=5)] = 0.01
    """Its rate about each axis then (1 sigma)."""
    release: Annotated[list[Release], Field(max_length=MAX_CRAFT)] = Field(default=[])
    """One table for each craft, in place of the random release."""
    table: Surface = Field(default_factory=Surface)
    vehicle: dict[str, Any] = Field(default={})
    """Keys of the vehicle file whose true value differs from what the flight code is told."""


def true_vehicle(config: FlightConfig, settings: SimSettings) -> Vehicle:
    if not settings.vehicle:
        return config.vehicle
    given = merged(config.vehicle.model_dump(exclude_none=True), settings.vehicle)
    vehicle = validate(Vehicle, given, "", "sim.vehicle")
    if len(vehicle.thruster) != len(config.vehicle.thruster):
        raise InputError("sim.vehicle.thruster: must have as many thrusters as the vehicle")
    return vehicle
