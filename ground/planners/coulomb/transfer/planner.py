"""`coulomb-transfer`: two craft change their separation or axis, mostly along manifolds."""

from typing import Any

import numpy as np

from flight.errors import InputError
from ground.charts import Chart, Figure, Series
from ground.planners.coulomb import results
from ground.planners.coulomb.inertial import fly_inertial
from ground.planners.coulomb.model import separations_m
from ground.planners.coulomb.pair import split_evenly
from ground.planners.coulomb.transfer import sqp, swarm
from ground.planners.coulomb.transfer.baseline import two_impulse_cost
from ground.planners.coulomb.transfer.guess import guesses
from ground.planners.coulomb.transfer.parameters import Parameters
from ground.planners.coulomb.transfer.problem import GAP_M, GAP_M_S, Controls, Problem
from ground.planners.coulomb.transfer.schedule import Flight, Schedule, fly_again, schedule_of
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study

_MOST_CHECKED = 4


def plan(parameters: Parameters, _limits: Limits) -> Study:
    problem, model = parameters.problem(), parameters.model
    controls, schedule, flight = _first_confirmed(problem, _search(parameters, problem))
    figures = _cost_figures(problem, controls, schedule) | _flight_figures(problem, flight)
    figures |= _charge_figures(problem, schedule)

    some = np.linspace(0, len(flight.angles_rad) - 1, 241).astype(int)
    angles_rad, planned = flight.angles_rad[some], flight.states[some]
    impulses = [
        (leg.start_rad, problem.pair.both(leg.impulse))
        for leg in schedule.legs
        if leg.start_rad < angles_rad[-1]
    ]
    flown = fly_inertial(
        model,
        parameters.environment,
        problem.ends[0].equilibrium.states,
        angles_rad,
        lambda angle_rad, _: split_evenly(schedule.product(angle_rad)),
        impulses,
    )
    more, chart, notes = results.inertial_results(model, angles_rad, flown, planned)
    warnings = parameters.validity_warnings(flight.closest_m)
    if figures["dv_m_s"] > (figures["baseline_dv_m_s"] or np.inf):
        warnings.append("This costs more than two impulses would with no charge at all.")
    if (more["inertial_error_m"] or np.inf) > 0.1 * problem.size_m:
        notes.append("Replayed about the Earth, this plan misses its target: it needs feedback.")
    return Study(
        results.trajectories(model, flight.angles_rad, flight.states),
        figures | more | _schedule_figures(problem, schedule),
        [*_charts(problem, schedule, flight), chart],
        warnings,
        notes,
    )


def _search(parameters: Parameters, problem: Problem) -> list[Controls]:
    by_sqp = parameters.method == "sqp"
    starts = guesses(problem, parameters.starts or (12 if by_sqp else 3))
    if not starts:
        raise InputError(
            f"plan.transfer_s: every coast along the manifolds brings the craft within "
            f"{problem.nearest_m:g} m; shorten the transfer, or widen plan.windows"
        )
    if by_sqp:
        found = sqp.solve(problem, starts)
    else:
        impulse = parameters.swarm_impulse_m_s / parameters.orbit_rate_rad_s
        settings = parameters.particles, parameters.swarm_iterations, impulse, parameters.swarm_seed
        found = swarm.solve(problem, starts, swarm.Swarm(*settings))
    if not found:
        effort = "plan.starts" if by_sqp else "plan.swarm_iterations or plan.swarm_impulse_m_s"
        raise InputError(
            f"plan.method: the {parameters.method} search did not converge from any of "
            f"{len(starts)} first guesses; widen plan.windows, relax a limit, or raise {effort}"
        )
    return found


def _first_confirmed(problem: Problem, found: list[Controls]) -> tuple[Controls, Schedule, Flight]:
    """The cheapest that an independent flight agrees with."""
    for controls in found[:_MOST_CHECKED]:
        schedule = schedule_of(problem, controls)
        flight = fly_again(problem, schedule)
        figures = _flight_figures(problem, flight)
        joined = figures["patch_gap_m"] <= GAP_M and figures["patch_gap_m_s"] <= GAP_M_S
        if joined and flight.closest_m >= problem.nearest_m * (1 - 1e-6):
            return controls, schedule, flight
    raise InputError(
        "plan: the search did not converge on a transfer that holds when flown again: the gap is "
        f"{figures['patch_gap_m']:.2g} m and the craft come within {flight.closest_m:.4g} m; "
        "shorten plan.transfer_s, or raise plan.min_separation_m"
    )


def _cost_figures(problem: Problem, controls: Controls, schedule: Schedule) -> dict[str, Any]:
    model = problem.pair.model
    rate = model.orbit_rate_rad_s
    baseline = two_impulse_cost(problem.starts[0, :3], problem.starts[1, :3], problem.span_rad)
    return {
        "dv_m_s": controls.cost * rate,
        "baseline_dv_m_s": None if baseline is None else baseline * rate,
        "kicks_m_s": sum(end.kick for end in problem.ends if end.mode) * rate,
        "formation_dv_m_s": controls.cost * rate / problem.pair.share,
        "transfer_s": problem.span_rad / rate,
        "patch_s": schedule.legs[schedule.patch].start_rad / rate,
    }


def _flight_figures(problem: Problem, flight: Flight) -> dict[str, float]:
    return {
        "closest_approach_m": flight.closest_m,
        "patch_gap_m": float(np.linalg.norm(flight.gap[:3])),
        "patch_gap_m_s": float(np.linalg.norm(flight.gap[3:]))
        * problem.pair.model.orbit_rate_rad_s,
        "arrival_miss_m": flight.miss_m,
    }


def _charge_figures(problem: Problem, schedule: Schedule) -> dict[str, Any]:
    model = problem.pair.model
    products = np.array([leg.products for leg in schedule.legs])
    charges = split_evenly(products)
    recharges_s = model.recharge_s(charges[1:, 0] - charges[:-1, 1]).max(axis=1)
    patch_s = float(recharges_s[schedule.patch - 1])
    jump = products[schedule.patch, 0] - products[schedule.patch - 1, 1]
    return results.charge_figures(model, charges) | {
        "window_recharge_s": float(np.delete(recharges_s, schedule.patch - 1).max()),
        "patch_recharge_s": patch_s,
        # Only the product matters: with one craft held at the limit, the other need change less.
        "patch_recharge_unequal_s": min(
            patch_s, float(model.recharge_s(jump / problem.max_charge))
        ),
    }


def _schedule_figures(problem: Problem, schedule: Schedule) -> dict[str, Any]:
    model, legs = problem.pair.model, schedule.legs
    charges = split_evenly([leg.products for leg in legs])
    return {
        "leg_starts_s": [leg.start_rad / model.orbit_rate_rad_s for leg in legs],
        "leg_impulses_m_s": [(leg.impulse * model.orbit_rate_rad_s + 0.0).tolist() for leg in legs],
        "leg_voltages_v": model.potential_v(charges[..., 1]).tolist(),
    }


def _charts(problem: Problem, schedule: Schedule, flight: Flight) -> list[Figure]:
    model, states = problem.pair.model, flight.states
    hours = results.hours(model, flight.angles_rad)
    nodes_rad = np.array([leg.start_rad for leg in schedule.legs])
    at_nodes = states[np.minimum(flight.angles_rad.searchsorted(nodes_rad), len(states) - 1)]
    paths = [results.path(f"Craft {n}", states[:, n], colour=n) for n in range(2)]
    paths += [
        results.path("Nodes", at_nodes[1:-1].reshape(-1, 6), style="points", colour=2),
        results.path("Start", states[0], style="points", colour=3),
        results.path("Target", states[-1], style="points", colour=4),
    ]
    sizes = [1e3 * model.orbit_rate_rad_s * np.linalg.norm(leg.impulse) for leg in schedule.legs]
    impulses = [Series("Craft 0", results.hours(model, nodes_rad), sizes, style="points")]
    apart = [
        Series("Separation", hours, separations_m(states)),
        Series("Limit", hours[[0, -1]], [problem.nearest_m] * 2, style="dashed"),
    ]
    kicks = "The cost leaves out the small kicks onto and off the manifolds."
    return [
        results.path_chart("Transfer in the Hill frame", paths),
        results.voltage_chart(model, flight.angles_rad, split_evenly(flight.products)),
        Chart("Impulses", "Time (h)", "Δv (mm/s)", impulses, caption=kicks),
        Chart("Separation", "Time (h)", "Between centres (m)", apart),
    ]
