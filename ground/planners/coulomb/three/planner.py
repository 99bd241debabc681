"""`coulomb-three`: three craft at rest in a line, on the least power, held by charge feedback."""

import math

import numpy as np

from flight.errors import InputError
from ground.planners.coulomb.charts import equilibrium_charts
from ground.planners.coulomb.equilibrium import Equilibrium
from ground.planners.coulomb.figures import equilibrium_figures
from ground.planners.coulomb.inertial import InertialCheck, fly_inertial
from ground.planners.coulomb.model import Motion
from ground.planners.coulomb.open_loop import OpenLoop, open_loop
from ground.planners.coulomb.study import study_of
from ground.planners.coulomb.three.charts import existence_charts, feedback_charts, meeting_chart
from ground.planners.coulomb.three.feedback import Regulator, Response
from ground.planners.coulomb.three.figures import balance_figures, feedback_figures, meeting_figures
from ground.planners.coulomb.three.meeting import Meeting, nearest_meeting
from ground.planners.coulomb.three.parameters import Parameters
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study


def plan(parameters: Parameters, limits: Limits) -> Study:
    model, balance, target = parameters.model, parameters.balance(), parameters.target_balance()
    free = open_loop(balance.equilibrium, parameters)
    figures = equilibrium_figures(free) | balance_figures(balance)
    charts = [*existence_charts(balance), *equilibrium_charts(free)]
    if target:
        meeting = _meeting(free, open_loop(target.equilibrium, parameters))
        figures |= meeting_figures(model, meeting)
        charts.append(meeting_chart(meeting))
    regulator, notes = _regulator(parameters, balance.equilibrium)
    warnings = []
    if regulator:
        start, nearest_m = parameters.disturbed(balance.equilibrium), parameters.nearest_m
        response = regulator.fly(start, parameters.feedback_rad(), nearest_m * (1 - 1e-6))
        figures |= feedback_figures(regulator, response)
        charts += feedback_charts(model, response)
        if not response.lost:
            notes.append("The craft fly the recovery from the disturbance, under charge feedback.")
            return study_of(
                parameters,
                *_recovery(parameters, regulator, response),
                figures,
                charts,
                notes=notes,
            )
        warnings.append(
            "plan.offsets_m: charge feedback loses the formation after "
            f"{model.hours(response.angles_rad[-1]):.3g} h; reduce it and plan.drifts_m_s, or "
            "allow more charge"
        )
    if free.unstable:
        notes.append("The craft fly the departure along the fastest mode, with no feedback.")
    return study_of(parameters, *_departure(parameters, free), figures, charts, warnings, notes)


def _meeting(start: OpenLoop, target: OpenLoop) -> Meeting:
    if meeting := nearest_meeting(start, target):
        return meeting
    raise InputError(
        "plan.target_distances_m: these equilibria have no manifolds that keep the craft apart "
        "for half of plan.manifold_periods"
    )


def _regulator(parameters: Parameters, held: Equilibrium) -> tuple[Regulator | None, list[str]]:
    """Or, if there can be none, a note that says why."""
    if parameters.axis == "normal":
        return None, ["There is no feedback: charge cannot steer across a line along the normal."]
    if not held.charges.any():
        return None, ["No charge is needed, so there is no feedback; set plan.outer_repulsion_n."]
    regulator = Regulator(held, held.model.charge_at(parameters.max_voltage_v or math.inf))
    try:
        regulator.slowest_pole()
    except (np.linalg.LinAlgError, ValueError):
        return None, ["There is no feedback: these charges cannot stabilise every in-plane mode."]
    return regulator, []


def _recovery(
    parameters: Parameters, regulator: Regulator, response: Response
) -> tuple[Motion, InertialCheck]:
    """One orbit of it is checked, which sees all of the plasma."""
    some = response.angles_rad < 1.001 * math.tau
    check = fly_inertial(
        parameters.model,
        parameters.environment,
        Motion(response.angles_rad[some], response.states[some]),
        lambda _, states: regulator.charges(states),
        stiff=True,
    )
    return Motion(response.angles_rad, response.states), check


def _departure(parameters: Parameters, free: OpenLoop) -> tuple[Motion, InertialCheck]:
    motion, charges = free.departure(), free.equilibrium.charges
    return motion, fly_inertial(
        parameters.model, parameters.environment, motion, lambda *_: charges
    )
