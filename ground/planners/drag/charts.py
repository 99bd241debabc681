"""The charts of a drag transfer, at its own size."""

import math

import numpy as np

from flight.compiled.records import Floats
from ground.charts import Chart, Figure, Series
from ground.planners.drag.commands import Command, Response, plate_angle_deg, plates_m2_kg
from ground.planners.drag.figures import Coast
from ground.planners.drag.flying import Flight
from ground.planners.drag.model import Transfer

_TIME = "Time (orbits)"


def transfer_charts(
    transfer: Transfer, command: Command, response: Response, coast: Coast
) -> list[Figure]:
    periods, relative = response.angles_rad / math.tau, response.relative
    # A sample just before each switch makes a pulse's edge upright.
    angles_rad = np.union1d(response.angles_rad, command.switches_rad * (1 - 1e-9))
    plates, limit_m2_kg = plates_m2_kg(command, angles_rad), transfer.max_ballistic_m2_kg
    limit = Series("Limit", periods[[0, -1]], [limit_m2_kg] * 2, style="dashed")
    return [
        _paths("Falling frame", response.falling, "From the middle of the pair, which sinks."),
        _paths("Fixed frame", response.fixed, "From a point that stays on the first orbit."),
        Chart(
            "Plate commands",
            _TIME,
            "Added ballistic coefficient (m²/kg)",
            [*_by_craft(angles_rad / math.tau, plates), limit],
        ),
        Chart(
            "Plate angles",
            _TIME,
            "Angle from edge-on (deg)",
            _by_craft(angles_rad / math.tau, plate_angle_deg(plates, limit_m2_kg)),
            caption="Drag is taken to follow the sine of the angle.",
        ),
        Chart("Separation", _TIME, "Craft 0 less craft 1 (m)", _by_axis(periods, relative)),
        Chart(
            "Coast after the transfer",
            "Time since arrival (orbits)",
            "Change in separation (m)",
            _by_axis(coast.periods, coast.relative - coast.relative[0]),
            caption="In the linear model, with the plates stowed.",
        ),
    ]


def flight_chart(transfer: Transfer, response: Response, flights: dict[str, Flight]) -> Figure:
    series = []
    for name, flight in flights.items():
        angles_rad = flight.times_s * transfer.model.rate_rad_s
        planned_m = [np.interp(angles_rad, response.angles_rad, c) for c in response.relative.T[:2]]
        off_m = np.linalg.norm(flight.relative[:, :2] - np.transpose(planned_m), axis=1)
        series.append(Series(name, angles_rad / math.tau, off_m))
    return Chart(
        "Nonlinear flight",
        _TIME,
        "Separation's distance from the plan (m)",
        series,
        caption="Replanning aims at the target, and need not return to the first path.",
    )


def _paths(title: str, states: Floats, caption: str) -> Chart:
    series = [Series(f"Craft {c}", states[c, :, 1], states[c, :, 0], colour=c) for c in (0, 1)]
    for name, at in (("Start", 0), ("End", -1)):
        series.append(Series(name, states[:, at, 1], states[:, at, 0], style="points"))
    return Chart(title, "Along the track (m)", "Up (m)", series, caption=caption)


def _by_craft(periods: Floats, columns: Floats) -> list[Series]:
    return [Series(f"Craft {c}", periods, columns[:, c], colour=c) for c in (0, 1)]


def _by_axis(periods: Floats, states: Floats) -> list[Series]:
    return [Series("Along the track", periods, states[:, 1]), Series("Up", periods, states[:, 0])]
