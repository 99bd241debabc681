"""The keys of `coulomb-orbit`."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flight.config.schema import BadKey, Count, NonNegative, Positive
from ground.planners.coulomb.orbit import families
from ground.planners.coulomb.parameters import CoulombParameters, Length


class Parameters(CoulombParameters):
    kind: Literal["coulomb-orbit"] = "coulomb-orbit"
    """Which planner to use."""
    family: Literal["in-plane", "normal", "full"] = "in-plane"
    """An ellipse in the orbit's plane, a swing along its normal, or the ellipse with a wave."""
    case: Literal["A", "B"] = "B"
    """Which ellipse: A is long radially, and B along the track. Not for `normal`."""
    amplitude_x_m: Length = 20.0
    """Craft 0's radial amplitude about the centre of mass. Not for `normal`."""
    period_rad: Annotated[Positive, Field(ge=1e-3, le=100)] = math.pi
    """The period times the orbit rate. Not for `full`, whose period follows from `z_cycles`."""
    amplitude_z_m: Annotated[NonNegative, Field(le=1e4)] = 5.0
    """Craft 0's amplitude along the normal. Not for `in-plane`."""
    offset_z_m: Length = 15.0
    """The middle of craft 0's swing. Only for `normal`."""
    z_cycles: Annotated[Count, Field(ge=2, le=12)] = 2
    """Waves along the normal in each turn of the ellipse. Only for `full`."""
    map_points: Annotated[Count, Field(le=100)] = 12
    """Points along each side of the stability map; 0 for no map."""
    inertial_s: Annotated[Positive, Field(ge=1)] | None = None
    """Length of the inertial check. Default: one period."""

    @model_validator(mode="after")
    def _check_swing(self) -> Self:
        if self.family == "normal" and self.amplitude_z_m >= self.offset_z_m:
            cause = f"must be under offset_z_m ({self.offset_z_m:g} m), or the craft collide"
            raise BadKey("amplitude_z_m", cause)
        return self

    def orbit(self) -> families.Orbit:
        if self.family == "normal":
            return families.normal(self.offset_z_m, self.amplitude_z_m, self.period_rad)
        if self.family == "full":
            return families.full(self.case, self.amplitude_x_m, self.amplitude_z_m, self.z_cycles)
        return families.in_plane(self.case, self.amplitude_x_m, self.period_rad)
