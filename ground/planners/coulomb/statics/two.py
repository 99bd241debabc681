"""`coulomb-pair`: two craft at rest on one of the Hill frame's axes."""

from typing import Literal

import numpy as np

from ground.planners.coulomb import results
from ground.planners.coulomb.inertial import fly_inertial
from ground.planners.coulomb.pair import Pair
from ground.planners.coulomb.parameters import Axis, Length
from ground.planners.coulomb.statics.open_loop import StaticParameters, open_loop
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study


class Parameters(StaticParameters):
    kind: Literal["coulomb-pair"] = "coulomb-pair"
    """Which planner to use."""
    axis: Axis = "radial"
    """The line on which the craft lie."""
    separation_m: Length = 50.0
    """Between their centres."""


def plan(parameters: Parameters, _limits: Limits) -> Study:
    model, apart_m = parameters.model, parameters.separation_m
    pair = Pair(model)
    parameters.check_distances("separation_m", apart_m, apart_m)
    held = pair.equilibrium(parameters.axis, apart_m * pair.share)
    parameters.check_voltage(held.charges, "this equilibrium")
    free = open_loop(held, parameters)
    angles_rad, states = free.departure()
    flown = fly_inertial(
        model, parameters.environment, states[0], angles_rad, lambda *_: held.charges
    )
    inertial_figures, chart, notes = results.inertial_results(model, angles_rad, flown, states)
    figures = free.figures() | {"eigenvalues": results.complex_pairs(np.sort(held.eigenvalues))}
    if free.unstable:
        notes.append("The craft fly the departure along the fastest unstable mode.")
    return Study(
        results.trajectories(model, angles_rad, states),
        figures | inertial_figures,
        [*free.charts(), chart],
        parameters.validity_warnings(apart_m),
        notes,
    )
