"""Plan a cluster transfer, weigh it against others, check it, and hand it over for rehearsal."""

import math
from typing import Any

import numpy as np

from flight.errors import InputError
from ground.planners.clusters import charts, figures, limited, trades
from ground.planners.clusters.arrival import Arrival, Problem
from ground.planners.clusters.constraints import PathLimits, least_separations
from ground.planners.clusters.parameters import Parameters
from ground.planners.clusters.request import Units, path_limits, pose_problem
from ground.planners.clusters.transfer import Transfer
from ground.planners.clusters.verification import Flight, fly
from ground.planners.limits import Limits
from ground.planners.orbits.earth import Gravity
from ground.planners.progress import searching
from ground.planners.rehearsal import Study, Trajectories

_WORRYING_MISS = 0.05  # of the radius
_RESIDUAL_TOLERANCE = 1e-3  # the thesis's own


def plan(parameters: Parameters, limits: Limits) -> Study:
    units, problem = Units.of(parameters), pose_problem(parameters)
    on_path, free = path_limits(parameters, problem), problem.best()
    arrival, transfer = free, problem.transfer(free)
    if on_path.any and not limited.already_within(transfer, on_path):
        arrival, transfer = _within_limits(problem, on_path, parameters)
    sweep = trades.sweep_time(problem)
    results = {
        **figures.costs(transfer, parameters),
        "energy_over_unlimited": arrival.energy / free.energy if transfer.kinks else 1.0,
        **_reach(problem, sweep, parameters),
        **figures.geometry(problem, arrival, transfer, on_path, units),
        **figures.masses(transfer, parameters),
        **figures.residuals(problem, arrival, transfer),
    }
    warnings, flight = _warnings(results, parameters), None
    try:
        flight = fly(transfer, parameters, Gravity())
    except InputError as error:
        warnings.append(f"{error}; raise plan.altitude_m, or lower plan.periods")
    results |= _misses(flight)
    if flight and flight.shape_miss_m > _WORRYING_MISS * parameters.radius_m:
        warnings.append(
            "plan: flown open loop in nonlinear dynamics, the cluster's shape is "
            f"{flight.shape_miss_m:.3g} m off; a transfer this large or long needs feedback"
        )
    plots = [
        *charts.path_charts(problem, transfer, units),
        *charts.history_charts(transfer, flight, parameters),
        charts.phase_chart(problem, arrival, units),
        *charts.sweep_charts(sweep, transfer, parameters),
    ]
    positions_m = units.length_m * transfer.states[..., :3].swapaxes(0, 1)
    trajectories = Trajectories(transfer.times * units.time_s, positions_m)
    return Study(trajectories, results, plots, warnings, _notes(on_path, units))


def _within_limits(
    problem: Problem, limits: PathLimits, parameters: Parameters
) -> tuple[Arrival, Transfer]:
    units = Units.of(parameters)
    _refuse_hopeless(problem, limits, parameters)
    with searching("Meeting the limits") as progress:
        arrival, transfer, broken = limited.plan_within(problem, limits, progress.advance)
    for field, worst in broken.items():
        key, reached = {
            "power": ("max_power_w", f"peaks at {worst * units.power_w:.4g} W"),
            "separation": ("min_separation_m", f"closes to {worst * units.length_m:.4g} m"),
            "plume_rad": ("plume_half_angle_deg", f"fires within {math.degrees(worst):.3g} deg"),
        }[field]
        waiting = " or plan.grace_share" if limits.from_time and field != "power" else ""
        raise InputError(
            f"plan.{key}: no transfer was found that keeps to {getattr(parameters, key):g}; the "
            f"best attempt {reached}. Ease the limits, or raise plan.periods{waiting}"
        )
    return arrival, transfer


def _refuse_hopeless(problem: Problem, limits: PathLimits, parameters: Parameters) -> None:
    """What needs no search to be refused."""
    units = Units.of(parameters)
    most_periods = min(limited.MOST_PERIODS, limited.MOST_CRAFT_PERIODS / parameters.count)
    if parameters.periods > most_periods:
        raise InputError(
            f"plan.periods: with limits on power, separation or plumes, {parameters.count} craft "
            f"may take {math.floor(100 * most_periods) / 100:g} periods at most"
        )
    mean_power = problem.best().energy / (parameters.count * problem.steering.duration)
    if limits.power and mean_power > limits.power:
        raise InputError(
            f"plan.max_power_w: {parameters.max_power_w:g} W is too little, since even the "
            f"least-energy transfer averages {mean_power * units.power_w:.4g} W a craft; "
            "raise it, or plan.periods"
        )
    if limits.separation:
        phases_rad = np.radians(np.arange(180))[:, None] + problem.slots_rad
        widest = least_separations(problem.ellipse.states(phases_rad)[..., :3]).max()
        if widest < limits.separation:
            raise InputError(
                f"plan.min_separation_m: the slots themselves are at most "
                f"{widest * units.length_m:.4g} m apart; lower it, or raise plan.radius_m"
            )


def _reach(problem: Problem, sweep: trades.Sweep, parameters: Parameters) -> dict[str, Any]:
    rated = parameters.rated_power_w / Units.of(parameters).power_w
    largest = trades.largest_radius(problem, rated)
    return {
        "shortest_periods": trades.shortest_periods(problem, sweep, rated),
        "largest_radius_m": largest and largest * parameters.radius_m,
    }


def _misses(flight: Flight | None) -> dict[str, float | None]:
    return {
        "open_loop_miss_m": float(flight.misses_m[-1].max()) if flight else None,
        "open_loop_speed_miss_m_s": flight.speed_miss_m_s if flight else None,
        "open_loop_shape_miss_m": flight.shape_miss_m if flight else None,
    }


def _warnings(results: dict[str, Any], parameters: Parameters) -> list[str]:
    warnings, shortest = [], results["shortest_periods"]
    if results["peak_power_w"] > parameters.rated_power_w and not parameters.max_power_w:
        slower = f"set plan.periods = {_rounded_up(shortest):g}, or " if shortest else ""
        warnings.append(
            f"plan.rated_power_w: the transfer peaks at {results['peak_power_w']:.0f} W, and a "
            f"craft has {parameters.rated_power_w:g} W; {slower}try a limit with plan.max_power_w"
        )
    if results["budget_share"] > 1:
        warnings.append(
            f"plan.dv_budget_m_s: a craft needs {results['budget_share']:.3g} times its budget; "
            "allow more time, or plan a smaller change"
        )
    residual = max(results["terminal_residual"], results["transversality_residual"] or 0.0)
    if residual > _RESIDUAL_TOLERANCE:
        warnings.append(
            f"plan.radius_m: the terminal conditions hold only to {residual:.2g} radii, since the "
            "start is so far from so small a target; do not rely on this plan"
        )
    return warnings


def _rounded_up(periods: float) -> float:
    return math.ceil(1000 * periods * 1.0002) / 1000


def _notes(limits: PathLimits, units: Units) -> list[str]:
    if not (limits.from_time and (limits.separation or limits.plume_rad)):
        return []
    return [
        "The craft start too close for the limits on separation and plumes, so these apply from "
        f"{limits.from_time * units.time_s:.0f} s on (plan.grace_share)."
    ]
