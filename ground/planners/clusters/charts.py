"""Plots of a cluster transfer, at its own size."""

import math

import numpy as np

from flight.compiled.records import Floats
from ground.charts import Chart, Figure, Series
from ground.planners.clusters.arrival import Arrival, Problem
from ground.planners.clusters.constraints import least_separations
from ground.planners.clusters.parameters import Parameters
from ground.planners.clusters.request import Units
from ground.planners.clusters.trades import Sweep
from ground.planners.clusters.transfer import Transfer
from ground.planners.clusters.verification import Flight

_TIME, _ALLOWED = "Time (min)", "Time for the transfer (orbits)"
_ALONG, _ACROSS, _RADIAL = "Along track, y (m)", "Cross track, z (m)", "Radial, x (m)"


def path_charts(problem: Problem, transfer: Transfer, units: Units) -> list[Figure]:
    paths_m = units.length_m * transfer.states[..., :3]
    target_m = units.length_m * problem.ellipse.states(np.linspace(0, math.tau, 121))[:, :3]

    def seen(*axes: int) -> list[Series]:
        def columns(points_m: Floats) -> tuple[Floats, Floats, Floats | None]:
            first, second, *third = points_m[:, list(axes)].T
            return first, second, third[0] if third else None

        return [
            *(
                Series(f"Craft {c}", *columns(p), colour=c)
                for c, p in enumerate(paths_m.swapaxes(0, 1))
            ),
            Series("Target ellipse", *columns(target_m), style="dashed"),
            Series("Arrival", *columns(paths_m[-1]), style="points"),
        ]

    return [
        Chart("Transfer", _ALONG, _ACROSS, seen(1, 2, 0), z_label=_RADIAL, equal_axes=True),
        Chart("Transfer in the horizontal plane", _ALONG, _ACROSS, seen(1, 2), equal_axes=True),
    ]


def history_charts(
    transfer: Transfer, flight: Flight | None, parameters: Parameters
) -> list[Figure]:
    units = Units.of(parameters)
    minutes = transfer.times * units.time_s / 60
    limit = (
        ("Limit", parameters.max_power_w)
        if parameters.max_power_w
        else ("Rated", parameters.rated_power_w)
    )
    power = [*_by_craft(minutes, transfer.power * units.power_w), _level(*limit, minutes)]
    hardest = int(transfer.energies.argmax())
    thrust_mn = 1000 * parameters.mass_kg * units.accel_m_s2 * transfer.thrust[:, hardest]
    thrust = [
        Series(name, minutes, thrust_mn[:, axis])
        for axis, name in enumerate(("Radial", "Along track", "Cross track"))
    ]
    charts: list[Figure] = [
        Chart("Power", _TIME, "Power (W)", power),
        Chart(f"Thrust of craft {hardest}, which works hardest", _TIME, "Thrust (mN)", thrust),
    ]
    if len(transfer.starts) > 1:
        closest_m = units.length_m * least_separations(transfer.states[..., :3])
        series = [Series("Closest pair", minutes, closest_m)]
        if parameters.min_separation_m:
            series.append(_level("Limit", parameters.min_separation_m, minutes))
        charts.append(Chart("Separation in orbit", _TIME, "Distance (m)", series))
    if flight:
        misses = _by_craft(flight.times_s / 60, flight.misses_m)
        caption = "The planned thrust, flown open loop with full gravity, J2 and drag."
        title = "Nonlinear flight against the plan"
        charts.append(Chart(title, _TIME, "Distance (m)", misses, caption=caption))
    return charts


def phase_chart(problem: Problem, chosen: Arrival, units: Units) -> Chart:
    phases_deg = np.arange(0.0, 361, 2)
    orders = {each.slots.tobytes(): each.slots for each in [chosen, *problem.arrivals()]}
    energies_j = [
        units.energy_j
        * problem.energies(np.radians(phases_deg)[:, None] + problem.slots_rad[slots])
        for slots in orders.values()
    ]
    totals_j = np.sum(energies_j, axis=2)
    best_j = np.array(energies_j)[totals_j.argmin(axis=0), np.arange(len(phases_deg))]
    mean_j = units.energy_j * chosen.energy / len(problem.starts)
    series = [
        Series("Mean", phases_deg, best_j.mean(axis=1)),
        Series("Hardest-working craft", phases_deg, best_j.max(axis=1), style="dashed"),
        Series("This plan", [math.degrees(chosen.phase_rad)], [mean_j], style="points"),
    ]
    caption = "With the best assignment at each phase, and no limits along the way."
    return Chart(
        "Energy against phase",
        "Phase of the cluster (deg)",
        "Energy of a craft (J)",
        series,
        caption=caption,
    )


def sweep_charts(sweep: Sweep, transfer: Transfer, parameters: Parameters) -> list[Figure]:
    units, periods = Units.of(parameters), sweep.periods

    def chart(what: str, y_label: str, series: list[Series], planned: float) -> Chart:
        marked = [*series, Series("This plan", [parameters.periods], [planned], style="points")]
        return Chart(f"{what} against time", _ALLOWED, y_label, marked, log_x=True, log_y=True)

    energy = [Series("Least", periods, sweep.energy * units.energy_j)]
    dv = [
        Series("Summed over axes", periods, sweep.dv_axes * units.speed_m_s),
        Series("Vector norm", periods, sweep.dv_norm * units.speed_m_s),
    ]
    power = [
        Series("At least energy", periods, sweep.peak_power * units.power_w),
        _level("Rated", parameters.rated_power_w, periods),
    ]
    return [
        chart(
            "Energy",
            "Mean energy of a craft (J)",
            energy,
            transfer.energies.mean() * units.energy_j,
        ),
        chart("Δv", "Mean Δv of a craft (m/s)", dv, transfer.dv_axes.mean() * units.speed_m_s),
        chart("Peak power", "Peak power (W)", power, transfer.power.max() * units.power_w),
    ]


def _by_craft(x: Floats, history: Floats) -> list[Series]:
    return [Series(f"Craft {craft}", x, y, colour=craft) for craft, y in enumerate(history.T)]


def _level(name: str, value: float, x: Floats) -> Series:
    return Series(name, x[[0, -1]], [value, value], style="dashed")
