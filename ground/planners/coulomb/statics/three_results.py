"""Figures and charts for a line of three craft."""

import math
from typing import Any

import numpy as np

from ground.charts import Chart, Figure, Series
from ground.planners.coulomb import results
from ground.planners.coulomb.model import Model
from ground.planners.coulomb.statics.collinear import Line
from ground.planners.coulomb.statics.feedback import Regulator, Response
from ground.planners.coulomb.statics.meeting import Meeting


def line_figures(line: Line, case: str, force: float) -> dict[str, Any]:
    per_force = float(line.product_per_force[2])
    low, high = line.regions()[case]
    return {
        "case": case,
        "cases": list(line.regions()),
        "middle_craft_m": float(line.places_m[1]),
        "product_13_kg_m3": force * per_force,
        "product_13_range_kg_m3": [low * per_force, high * per_force if high < math.inf else None],
    }


def existence_charts(line: Line, chosen_force: float) -> list[Figure]:
    """The largest charge across each case's range, sampled closely near the ends."""
    model = line.model
    reach = 2 * max(*map(abs, line.loads), abs(chosen_force))
    if not reach:
        return []
    newtons = model.orbit_rate_rad_s**2
    shares = (1 - np.cos(np.linspace(0, math.pi, 402)[1:-1])) / 2
    least = line.largest_charge(chosen_force)
    series = []
    for case, (low, high) in line.regions().items():
        if low < high:
            forces = low + shares * (min(high, reach) - low)
            largest = np.abs(line.charges(forces)).max(axis=1)
            largest[largest > 10 * max(least, largest.min())] = np.nan
            series.append(Series(f"Case {case}", 1e6 * newtons * forces, _micro(model, largest)))
    chosen = [1e6 * newtons * chosen_force], _micro(model, [least])
    series.append(Series("Chosen", *chosen, style="points"))
    labels = "Repulsion between the outer craft (µN)", "Largest charge (µC)"
    caption = "Real charges exist only where there is a curve. Power is proportional to charge."
    return [Chart("Existence regions", *labels, series, caption=caption, log_y=True)]


def feedback_figures(regulator: Regulator, response: Response) -> dict[str, Any]:
    model = regulator.equilibrium.model
    largest = np.abs(response.charges).max(axis=1)
    return {
        "controllability_measure": regulator.controllability_measure(),
        "slowest_pole": results.complex_pairs(regulator.slowest_pole())[0],
        "out_of_plane_bounded": regulator.out_of_plane_bounded(),
        "feedback_holds": not response.lost,
        "feedback_peak_error_m": float(response.errors_m.max()),
        "feedback_final_error_m": float(response.errors_m[-1]),
        "feedback_peak_voltage_v": float(model.potential_v(largest.max())),
        "feedback_saturated_fraction": float(np.mean(largest >= regulator.charge_limit)),
    }


def feedback_charts(regulator: Regulator, response: Response) -> list[Figure]:
    model = regulator.equilibrium.model
    hours = results.hours(model, response.angles_rad)
    series = [Series("In the plane", hours, np.maximum(response.errors_m, 1e-9))]
    if response.states[..., 2].any():
        series.append(Series("Normal", hours, np.abs(response.states[..., 2]).max(axis=1)))
    return [
        Chart("Charge feedback", "Time (h)", "Largest error (m)", series, log_y=True),
        results.voltage_chart(model, response.angles_rad, response.charges, "Feedback potentials"),
    ]


def meeting_figures(model: Model, meeting: Meeting) -> dict[str, Any]:
    gaps = np.linalg.norm((meeting.leaving[-1] - meeting.arriving[0]).reshape(-1, 2, 3), axis=-1)
    return {
        "guess_duration_s": meeting.span_rad / model.orbit_rate_rad_s,
        "guess_gap_m": float(gaps[:, 0].max()),
        "guess_gap_m_s": float(gaps[:, 1].max() * model.orbit_rate_rad_s),
        "guess_renumbered": meeting.renumbered,
    }


def meeting_chart(meeting: Meeting) -> Chart:
    parts = ("leaving", "line", meeting.leaving), ("arriving", "dashed", meeting.arriving)
    paths = [
        results.path(f"Craft {n}, {name}", states[:, n], style=style, colour=n)
        for name, style, states in parts
        for n in range(states.shape[1])
    ]
    caption = "The gap between the two parts is not closed, so this is not flown."
    return results.path_chart("First guess at a reconfiguration", paths, caption)


def _micro(model: Model, charges: Any) -> np.ndarray:
    return 1e6 * model.charge_c(charges)
