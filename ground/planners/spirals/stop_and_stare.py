"""Stop and stare: straight legs between points on the spiral, at rest for each observation."""

import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from flight.config.schema import BadKey, Positive
from ground.planners.limits import Limits
from ground.planners.plan import Plan, Problem
from ground.planners.spirals.legs import Legs, plan_legs
from ground.planners.spirals.parameters import ObservingParameters


class Parameters(ObservingParameters):
    kind: Literal["stop-and-stare"] = "stop-and-stare"
    """Which planner to use."""
    time_weight: Annotated[Positive, Field(ge=1e-9)] | None = None
    """Seconds of burning that one second saved is worth. If given, it sets the duration."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if self.time_weight and self.timing != "bang-off-bang":
            raise BadKey("time_weight", f'cannot go with timing = "{self.timing}"; leave one out')
        return self

    def remedy(self, problem: Problem) -> tuple[str, str]:
        key, fix = super().remedy(problem)
        if problem == "too close":
            fix += "; straight legs cut inside the spiral, less so with more plan.observations"
        if problem == "too long" and self.time_weight:
            return "plan.time_weight", "raise it"
        return key, fix


def plan(parameters: Parameters, limits: Limits) -> Plan:
    spiral = parameters.spiral
    stations_rad = np.linspace(0, spiral.sweep_rad, parameters.observations + 1).tolist()
    design = partial(Legs, spiral, stations_rad, parameters.observation_s)
    time_weight = math.inf if parameters.timing == "min-time" else parameters.time_weight
    return plan_legs(design, limits, parameters.duration_s, time_weight)
