"""The position-redefining study: what craft save by stopping where it suits them."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from flight.config.schema import Count, NonNegative, Positive
from ground.charts import Chart, Figure, Series
from ground.imaging.fourier import Complexes
from ground.planners.apertures.approach import Approach
from ground.planners.apertures.cornwell import CraftCount, cornwell_array
from ground.planners.apertures.fixed_array import Length, Wavelength
from ground.planners.apertures.metrics import as_xy, baselines
from ground.planners.apertures.pictures import paths_chart, plane_chart
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study, StudyParameters, Trajectories


class Parameters(StudyParameters):
    kind: Literal["redefining"] = "redefining"
    """Which planner to use."""
    craft: CraftCount = 4
    """Number of craft in the one approach that is drawn and flown."""
    compare_craft: Annotated[list[CraftCount], Field(max_length=31)] = Field(
        default=[2, 3, 4, 5, 30]
    )
    """Other numbers of craft to study."""
    draws: Annotated[Count, Field(ge=1, le=2000)] = 25
    """Random arrivals for each number of craft."""
    seed: Annotated[Count, Field(lt=2**63)] = 0
    """Seeds the arrivals."""
    baseline_m: Length = 500.0
    """Diameter of the planned Cornwell array."""
    position_error_m: Annotated[NonNegative, Field(le=1e7)] = 5.0
    """Standard deviation of a craft's position on arrival, along each axis."""
    velocity_error_m_s: Annotated[Positive, Field(ge=1e-9, le=1e4)] = 0.5
    """And of its velocity."""
    approach_s: Annotated[Positive, Field(ge=1e-3, le=1e9)] = 60.0
    """Time from arrival to rest."""
    wavelength_m: Wavelength = 1.0
    """Of the light."""
    weight_ratios: Annotated[list[NonNegative], Field(min_length=1, max_length=8)] = Field(
        default=[1.0, 1e6]
    )
    """Values of effort weight over image weight to study. The first is flown."""


_OUTCOMES = {
    "effort_share": ("Effort", "% of stopping on plan"),
    "velocity_change_share": ("Velocity change", "% of stopping on plan"),
    "baseline_error": ("Error of the baselines", "RMS error (%)"),
}


def plan(parameters: Parameters, limits: Limits) -> Study:
    counts, ratios = sorted({parameters.craft, *parameters.compare_craft}), parameters.weight_ratios
    approaches = {craft: _arrivals(parameters, craft) for craft in counts}
    outcomes = [
        [
            _outcome(parameters, approach, approach.give(ratio, parameters.wavelength_m))
            for approach in approaches.values()
        ]
        for ratio in ratios
    ]
    figures: dict[str, Any] = {"study_craft": counts, "weight_ratios": ratios}
    charts: list[Figure] = []
    for key, (title, label) in _OUTCOMES.items():
        figures[f"{key}s"] = table = [[outcome[key] for outcome in row] for row in outcomes]
        series = [
            Series(f"r/a = {ratio:g}", counts, 100 * np.array(row))
            for ratio, row in zip(ratios, table, strict=True)
        ]
        charts.append(Chart(title, "Craft", label, series))
    trajectories, example = _example(parameters, approaches[parameters.craft])
    return Study(trajectories, figures, [*charts, _trade_chart(parameters, approaches), example])


def _arrivals(parameters: Parameters, craft: int) -> Approach:
    random = np.random.default_rng([parameters.seed, craft])
    errors = random.normal(size=(parameters.draws, craft, 4)).view(complex)
    return Approach(
        parameters.position_error_m * errors[..., 0],
        parameters.velocity_error_m_s * errors[..., 1],
        parameters.approach_s,
    )


def _planned_m(parameters: Parameters, craft: int) -> Complexes:
    return cornwell_array(craft) * parameters.baseline_m / 2


def _outcome(parameters: Parameters, approach: Approach, give: float) -> dict[str, float]:
    """Over all the draws, against stopping at the planned positions in the same time."""
    ends_m = approach.best_ends_m(give)
    planned_m2 = np.mean(np.abs(baselines(_planned_m(parameters, ends_m.shape[-1]))) ** 2)
    return {
        "effort_share": float(approach.effort_m2_s3(ends_m).sum() / approach.effort_m2_s3(0).sum()),
        "velocity_change_share": float(approach.dv_m_s(ends_m).sum() / approach.dv_m_s(0).sum()),
        "baseline_error": float(np.sqrt(np.mean(np.abs(baselines(ends_m)) ** 2) / planned_m2)),
    }


def _example(parameters: Parameters, draws: Approach) -> tuple[Trajectories, Chart]:
    """The first draw, and an exposure once it is at rest."""
    approach = Approach(draws.offsets_m[0], draws.velocities_m_s[0], draws.duration_s)
    give = approach.give(parameters.weight_ratios[0], parameters.wavelength_m)
    planned_m, shares = _planned_m(parameters, parameters.craft), np.linspace(0, 1.1, 111)
    paths_m = planned_m + approach.path_m(approach.best_ends_m(give), np.minimum(shares, 1))
    times_s = shares * approach.duration_s
    chart = paths_chart("One approach", paths_m, paths_m[-1])
    planned = Series("Planned", planned_m.real, planned_m.imag, style="points")
    return (
        Trajectories(times_s, as_xy(paths_m.T), [(approach.duration_s, times_s[-1])]),
        plane_chart(chart.title, [*chart.series, planned]),
    )


def _trade_chart(parameters: Parameters, approaches: dict[int, Approach]) -> Chart:
    series = []
    for craft, approach in approaches.items():
        rows = [_outcome(parameters, approach, give) for give in np.linspace(0, 1, 11)]
        errors, efforts = (
            [100 * row[key] for row in rows] for key in ("baseline_error", "effort_share")
        )
        series.append(Series(f"{craft} craft", errors, efforts))
    caption = "Each line runs through every weight ratio, from exact baselines to braking alone."
    labels = "Error of the baselines (%)", "Effort (%)"
    return Chart("Effort against image", *labels, series, caption=caption)
