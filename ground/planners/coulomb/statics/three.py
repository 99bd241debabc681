"""`coulomb-three`: three craft at rest in a line, on the least power, held by charge feedback."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from flight.config.schema import BadKey, Number, Positive, Triple
from flight.errors import InputError
from ground.planners.coulomb import results
from ground.planners.coulomb.inertial import fly_inertial
from ground.planners.coulomb.parameters import Axis, Length, Mass, Speed
from ground.planners.coulomb.statics import three_results
from ground.planners.coulomb.statics.collinear import Line
from ground.planners.coulomb.statics.feedback import Regulator
from ground.planners.coulomb.statics.meeting import nearest_meeting
from ground.planners.coulomb.statics.modes import Equilibrium
from ground.planners.coulomb.statics.open_loop import StaticParameters, open_loop
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study

OuterCraft = Annotated[list[Triple], Field(min_length=2, max_length=2)]


class Parameters(StaticParameters):
    kind: Literal["coulomb-three"] = "coulomb-three"
    """Which planner to use."""
    masses_kg: Annotated[list[Mass], Field(min_length=3, max_length=3)] = Field([150.0] * 3)
    """One for each craft, in order along the line."""
    axis: Axis = "radial"
    """The line on which the craft lie."""
    case: Literal["A", "B", "C", "best"] = "A"
    """Which region of real charges to use; `best` takes the one of least power."""
    d1_m: Length = 30.0
    """The first craft's distance from the centre of mass, on the negative side."""
    d3_m: Length = 25.0
    """The last craft's distance, on the positive side."""
    product_13_kg_m3: Number | None = None
    """The product of the outer charges, times k over the rate squared. Default: least power."""
    kick_m_s: Speed = 1e-4
    """The speed with which a manifold leaves or reaches the equilibrium."""
    offsets_m: OuterCraft = Field([[-0.5, 0.05, 0.0], [-0.2, 0.035, 0.0]])
    """The outer craft's position errors when feedback starts. The default shrinks under 55 m."""
    drifts_m_s: OuterCraft = Field([[0.0] * 3] * 2)
    """Their velocity errors."""
    feedback_s: Annotated[Positive, Field(ge=1)] | None = None
    """How long feedback is flown. Default: three orbits."""
    target_m: Annotated[list[Length], Field(min_length=2, max_length=2)] | None = None
    """Another d1 and d3, to which a first guess at a reconfiguration is sought."""

    @model_validator(mode="after")
    def _check_disturbance(self) -> Self:
        size_m = min(self.d1_m, self.d3_m)
        for key, most in (("offsets_m", size_m), ("drifts_m_s", size_m * self.orbit_rate_rad_s)):
            if key in self.model_fields_set and np.abs(getattr(self, key)).max() > most:
                raise BadKey(key, f"must be under {most:.3g}, the scale of the formation itself")
        return self


def plan(parameters: Parameters, _limits: Limits) -> Study:
    model = parameters.model
    line = _line(parameters, parameters.d1_m, parameters.d3_m, "d1_m")
    case, force = _choose(parameters, line)
    held = line.equilibrium(force)
    parameters.check_voltage(held.charges, "this equilibrium")
    free = open_loop(held, parameters)
    figures = free.figures() | three_results.line_figures(line, case, force)
    charts = [*three_results.existence_charts(line, force), *free.charts()]
    warnings = parameters.validity_warnings(np.diff(line.places_m).min())

    regulator, notes = _regulator(parameters, held)
    settled = False
    if regulator:
        response = regulator.fly(*_disturbed(parameters, held), parameters.nearest_m * (1 - 1e-6))
        figures |= three_results.feedback_figures(regulator, response)
        charts += three_results.feedback_charts(regulator, response)
        settled = not response.lost
        if response.lost:
            warnings.append(
                "Charge feedback loses the formation after "
                f"{results.hours(model, response.angles_rad[-1]):.3g} h; reduce plan.offsets_m "
                "and plan.drifts_m_s, or allow more charge."
            )
    if regulator and settled:
        angles_rad, states = response.angles_rad, response.states
        notes.append("The craft fly the recovery from the disturbance, under charge feedback.")
    else:
        angles_rad, states = free.departure()
        if free.unstable:
            notes.append("The craft fly the departure along the fastest mode, with no feedback.")

    def law(_: float, now: np.ndarray) -> np.ndarray:
        return regulator.charges(now) if regulator and settled else held.charges

    # Feedback makes the flight stiff, and slow to integrate. One orbit sees all of the plasma.
    some = slice(np.searchsorted(angles_rad, math.tau * 1.001) if settled else None)
    flown = fly_inertial(model, parameters.environment, states[0], angles_rad[some], law)
    more, chart, stopped = results.inertial_results(model, angles_rad[some], flown, states[some])
    if parameters.target_m:
        other = _line(parameters, parameters.target_m[0], parameters.target_m[1], "target_m")
        target = other.equilibrium(_choose(parameters, other)[1])
        parameters.check_voltage(target.charges, "the target")
        meeting = nearest_meeting(free, open_loop(target, parameters))
        if meeting is None:
            raise InputError(
                "plan.target_m: these equilibria have no manifolds that keep the craft apart for "
                "half of plan.manifold_periods"
            )
        figures |= three_results.meeting_figures(model, meeting)
        charts.append(three_results.meeting_chart(meeting))
    paths = results.trajectories(model, angles_rad, states)
    return Study(paths, figures | more, [*charts, chart], warnings, notes + stopped)


def _line(parameters: Parameters, d1_m: float, d3_m: float, key: str) -> Line:
    line = Line(parameters.model, parameters.axis, d1_m, d3_m)
    least_m = np.diff(line.places_m).min()
    if least_m <= 0:
        raise InputError(
            f"plan.{key}: the centre of mass puts the middle craft at {line.places_m[1]:.4g} m, "
            f"which is not between the others at {-d1_m:g} and {d3_m:g} m"
        )
    parameters.check_distances(key, least_m, d1_m + d3_m)
    return line


def _choose(parameters: Parameters, line: Line) -> tuple[str, float]:
    """The case, and the scaled force between the outer craft."""
    regions = line.regions()
    if parameters.case != "best":
        if parameters.case not in regions:
            rule = {"B": "m1 d1 >= m3 d3", "C": "m1 d1 <= m3 d3"}[parameters.case]
            reason = f"it needs {rule}" if line.axis == "radial" else "that axis has no such case"
            raise InputError(
                f"plan.case: no real charges hold {line.axis} case {parameters.case} with d1 = "
                f"{line.d1_m:g} m and d3 = {line.d3_m:g} m: {reason}; choose {' or '.join(regions)}"
            )
        regions = {parameters.case: regions[parameters.case]}
    if parameters.product_13_kg_m3 is None:
        forces = {case: line.least_power_force(case) for case in regions}
        return min(forces.items(), key=lambda choice: line.largest_charge(choice[1]))
    per_force = line.product_per_force[2]
    force = float(parameters.product_13_kg_m3 / per_force)
    for case, (low, high) in regions.items():
        if low < force < high:
            return case, force
    ranges = (f"{n} {a * per_force:.6g} to {b * per_force:.6g}" for n, (a, b) in regions.items())
    raise InputError(
        f"plan.product_13_kg_m3: no real charges give {parameters.product_13_kg_m3:g}; "
        f"it must lie within case {', or '.join(ranges)}"
    )


def _regulator(parameters: Parameters, held: Equilibrium) -> tuple[Regulator | None, list[str]]:
    """Or, if there can be none, a note that says why."""
    if parameters.axis == "normal":
        return None, ["There is no feedback: charge cannot steer across a line along the normal."]
    if not held.charges.any():
        return None, ["No charge is needed, so there is no feedback; set plan.product_13_kg_m3."]
    regulator = Regulator(held, held.model.charge_at(parameters.max_voltage_v or math.inf))
    try:
        regulator.slowest_pole()
    except (np.linalg.LinAlgError, ValueError):
        return None, ["There is no feedback: these charges cannot stabilise every in-plane mode."]
    return regulator, []


def _disturbed(parameters: Parameters, held: Equilibrium) -> tuple[np.ndarray, float]:
    """The states from which feedback starts, and the angle for which it is flown."""
    drifts = np.divide(parameters.drifts_m_s, parameters.orbit_rate_rad_s)
    offsets_m = np.array(parameters.offsets_m)
    if "offsets_m" not in parameters.model_fields_set:
        offsets_m *= min(1.0, (parameters.d1_m + parameters.d3_m) / 55)
    states = held.states + held.model.embedding @ np.hstack([offsets_m, drifts])
    if parameters.feedback_s is None:
        return states, 3 * math.tau
    return states, parameters.check_span("feedback_s", parameters.feedback_s)
