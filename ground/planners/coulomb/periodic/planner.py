"""`coulomb-orbit`: a closed orbit of two craft, its charge history and its stability."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from flight.config.schema import BadKey, Count, NonNegative, Positive
from flight.errors import InputError
from ground.charts import Chart, Figure, HeatMap, Series
from ground.planners.coulomb import results
from ground.planners.coulomb.inertial import fly_inertial
from ground.planners.coulomb.model import separations_m
from ground.planners.coulomb.pair import Pair, split_evenly
from ground.planners.coulomb.parameters import CoulombParameters, Length
from ground.planners.coulomb.periodic import families, floquet
from ground.planners.limits import Limits
from ground.planners.progress import searching
from ground.planners.rehearsal import Study

_MOST_CYCLES = 200  # in the inertial check
_MAP_LABELS = {
    "period_rad": "Period (rad)",
    "amplitude_x_m": "Radial amplitude (m)",
    "amplitude_z_m": "Normal amplitude (m)",
}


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


def plan(parameters: Parameters, _limits: Limits) -> Study:
    model, orbit = parameters.model, parameters.orbit()
    pair = Pair(model)
    angles_rad = np.linspace(0, orbit.period_rad, 480 * orbit.z_cycles + 1)
    states = pair.both(orbit.states(angles_rad))
    apart_m = separations_m(states)
    size_key = "offset_z_m" if parameters.family == "normal" else "amplitude_x_m"
    parameters.check_distances(size_key, apart_m.min(), apart_m.max())
    charges = split_evenly(orbit.product(pair, angles_rad))
    parameters.check_voltage(charges, "this orbit")
    try:
        transition = floquet.monodromy(pair, orbit)
    except ArithmeticError:
        raise InputError(
            "plan.period_rad: this orbit is too unstable for its multipliers to be computed; "
            "choose a shorter period or a rounder shape"
        ) from None
    multipliers = floquet.multipliers(transition)
    inertial_figures, inertial_chart, notes = _inertial_check(parameters, pair, orbit)
    figures = {
        "max_multiplier": float(abs(multipliers[0])),
        "linearly_bounded": floquet.is_bounded(transition),
        "multipliers": results.complex_pairs(multipliers),
        "period_rad": orbit.period_rad,
        "period_s": orbit.period_rad / model.orbit_rate_rad_s,
        "amplitude_y_m": orbit.amplitudes_m[1],
        "closest_approach_m": float(apart_m.min()),
        "min_voltage_v": float(model.potential_v(charges[:, 0].min())),
    }
    styles = enumerate(("line", "dashed"))  # equal masses share one path
    paths = [results.path(f"Craft {n}", states[:, n], style=s, colour=n) for n, s in styles]
    charts: list[Figure] = [
        results.path_chart("Orbit in the Hill frame", paths),
        results.voltage_chart(model, angles_rad, charges),
        _multiplier_chart(np.abs(multipliers)),
        *([stability_map(parameters)] if parameters.map_points else []),
        inertial_chart,
    ]
    if parameters.family == "full":
        notes.append("A full orbit's period follows from plan.z_cycles, not plan.period_rad.")
    return Study(
        results.trajectories(model, angles_rad, states),
        figures | results.charge_figures(model, charges) | inertial_figures,
        charts,
        parameters.validity_warnings(apart_m.min()),
        notes,
    )


def stability_map(parameters: Parameters) -> HeatMap:
    """The largest multiplier over the family's two free numbers, round the chosen orbit."""
    across, up = {
        "in-plane": ("period_rad", "amplitude_x_m"),
        "normal": ("period_rad", "amplitude_z_m"),
        "full": ("amplitude_x_m", "amplitude_z_m"),
    }[parameters.family]
    ends = {key: 2 * getattr(parameters, key) or parameters.amplitude_x_m for key in (across, up)}
    if parameters.family == "normal":
        ends[up] = 0.9 * parameters.offset_z_m
    shares = np.linspace(0, 1, parameters.map_points + 1)[1:]
    xs, ys = shares * ends[across], shares * ends[up]
    pair, rows = Pair(parameters.model), []
    with searching("Mapping stability", len(ys)) as progress:
        for y in ys:
            orbits = [parameters.model_copy(update={across: x, up: y}).orbit() for x in xs]
            rows.append(floquet.largest_multipliers(pair, orbits))
            progress.advance()
    caption = "0 is on the unit circle. The map takes no account of separation or voltage limits."
    labels = _MAP_LABELS[across], _MAP_LABELS[up], "log₁₀ of the largest multiplier"
    return HeatMap("Floquet map", *labels, xs, ys, np.log10(rows).round(6), caption)


def _multiplier_chart(sizes: np.ndarray) -> Chart:
    series = [Series("Size", np.arange(len(sizes)), sizes, style="points")]
    caption = "An error along each direction is multiplied by this much in every period."
    return Chart("Floquet multipliers", "Multiplier", "Size", series, caption=caption, log_y=True)


def _inertial_check(
    parameters: Parameters, pair: Pair, orbit: families.Orbit
) -> tuple[dict[str, float | None], Chart, list[str]]:
    span_rad = orbit.period_rad
    if parameters.inertial_s:
        span_rad = parameters.check_span("inertial_s", parameters.inertial_s)
    if span_rad / orbit.period_rad * orbit.z_cycles > _MOST_CYCLES:
        periods = _MOST_CYCLES // orbit.z_cycles
        raise InputError(f"plan.inertial_s: may be {periods} periods of the formation at most")
    angles_rad = np.linspace(0, span_rad, 241)
    planned = pair.both(orbit.states(angles_rad))
    flown = fly_inertial(
        pair.model,
        parameters.environment,
        planned[0],
        angles_rad,
        lambda angle_rad, _: split_evenly(orbit.product(pair, angle_rad)),
    )
    return results.inertial_results(pair.model, angles_rad, flown, planned)
