"""The keys that the spiral planners share."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flight.config.schema import BadKey, Count, NonNegative, Positive
from flight.limits import MAX_CRAFT, MAX_DURATION_S
from ground.planners.plan import PlanParameters, Problem
from ground.planners.spirals.geometry import Spiral

TimingLaw = Literal["bang-off-bang", "min-fuel", "min-time"]


class SpiralParameters(PlanParameters):
    craft: Annotated[Count, Field(ge=1, le=MAX_CRAFT)] = 2
    """Number of craft, spaced evenly round the centre."""
    start_radius_m: Annotated[NonNegative, Field(le=1e4)] = 0.2
    """Distance of each craft from the centre at the start."""
    end_radius_m: Annotated[NonNegative, Field(le=1e4)] = 0.4
    """And at the end. It may be smaller, or the same for a circle."""
    turns: Annotated[Positive, Field(ge=0.001, le=100)] = 1.0
    """Turns about the centre, anticlockwise from above; need not be whole."""
    duration_s: Annotated[Positive, Field(le=MAX_DURATION_S)] = 120.0
    """Time for the whole maneuver, from rest to rest. Not used by `min-time`."""
    timing: TimingLaw = "bang-off-bang"
    """How speed varies along the path: `bang-off-bang`, `min-fuel` or `min-time`."""

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        if max(self.start_radius_m, self.end_radius_m) < 0.001:
            raise BadKey("end_radius_m", "one of the two radii must be 0.001 m or more")
        return self

    @property
    def spiral(self) -> Spiral:
        sweep_rad = math.tau * self.turns
        slope_m_rad = (self.end_radius_m - self.start_radius_m) / sweep_rad
        return Spiral(self.craft, self.start_radius_m, slope_m_rad, sweep_rad)

    def remedy(self, problem: Problem) -> tuple[str, str]:
        inner, outer = "plan.start_radius_m", "plan.end_radius_m"
        if self.start_radius_m > self.end_radius_m:
            inner, outer = outer, inner
        return {
            "too large": (outer, "reduce the radius"),
            "too close": (inner, "increase the radius" + ", or fly fewer craft" * (self.craft > 2)),
            "too fast": ("plan.duration_s", "allow more time"),
            "too long": ("plan.duration_s", "shorten it"),
        }[problem]


class ObservingParameters(SpiralParameters):
    observations: Annotated[Count, Field(ge=1, le=200)] = 4
    """Number of observations, at equal angles; the last is at the spiral's end."""
    observation_s: Annotated[Positive, Field(ge=0.01, le=MAX_DURATION_S)] = 5.0
    """Length of each observation."""
