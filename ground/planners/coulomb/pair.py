"""`coulomb-pair`: two craft at rest on one of the Hill frame's axes."""

from typing import Literal

from ground.planners.coulomb.charts import equilibrium_charts
from ground.planners.coulomb.figures import equilibrium_figures
from ground.planners.coulomb.inertial import fly_inertial
from ground.planners.coulomb.open_loop import open_loop
from ground.planners.coulomb.parameters import Axis, Length, StaticParameters
from ground.planners.coulomb.study import study_of
from ground.planners.coulomb.two_craft import Pair
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study


class Parameters(StaticParameters):
    kind: Literal["coulomb-pair"] = "coulomb-pair"
    """Which planner to use."""
    axis: Axis = "radial"
    """The line on which the craft lie."""
    separation_m: Length = 50.0
    """Between their centres."""


def plan(parameters: Parameters, limits: Limits) -> Study:
    pair, apart_m = Pair(parameters.model), parameters.separation_m
    parameters.check_distances("separation_m", apart_m, apart_m)
    held = pair.equilibrium(parameters.axis, apart_m * pair.share)
    parameters.check_voltage(held.charges, "this equilibrium")
    free = open_loop(held, parameters)
    motion = free.departure()
    check = fly_inertial(pair.model, parameters.environment, motion, lambda *_: held.charges)
    notes = (
        ["The craft fly the departure along the fastest unstable mode."] if free.unstable else []
    )
    return study_of(
        parameters, motion, check, equilibrium_figures(free), equilibrium_charts(free), notes=notes
    )
