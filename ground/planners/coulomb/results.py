"""Figures and charts that the Coulomb studies have in common."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Floats
from ground.charts import Chart, Series
from ground.planners.coulomb.model import Model
from ground.planners.rehearsal import Trajectories

_AXIS_LABELS = ("Radial (m)", "Along-track (m)", "Normal (m)")


def hours(model: Model, angles_rad: ArrayLike) -> Floats:
    return np.asarray(angles_rad) / model.orbit_rate_rad_s / 3600


def trajectories(model: Model, angles_rad: Floats, states: Floats) -> Trajectories:
    """From states indexed by angle and craft."""
    return Trajectories(angles_rad / model.orbit_rate_rad_s, states[..., :3].swapaxes(0, 1))


def complex_pairs(values: ArrayLike) -> list[list[float]]:
    """Real and imaginary parts, for JSON, without the rounding noise in a part that is zero."""
    return [[round(z.real, 10) + 0.0, round(z.imag, 10) + 0.0] for z in np.ravel(values).tolist()]


def charge_figures(model: Model, charges: Floats) -> dict[str, Any]:
    largest = np.abs(charges).max()
    return {
        "max_charge_c": float(model.charge_c(largest)),
        "max_voltage_v": float(model.potential_v(largest)),
        "max_power_w": float(model.power_w(largest)),
    }


def voltage_chart(
    model: Model, angles_rad: Floats, charges: Floats, title: str = "Potentials"
) -> Chart:
    series = [
        Series(f"Craft {craft}", hours(model, angles_rad), kilovolts, colour=craft)
        for craft, kilovolts in enumerate(model.potential_v(charges).T / 1000)
    ]
    return Chart(title, "Time (h)", "Potential (kV)", series)


def path_chart(title: str, paths: list[Series], caption: str = "") -> Chart:
    """`paths` are in x, y and z. Those that lie in one of the frame's planes are drawn flat."""
    points_m = np.hstack([np.array([path.x, path.y, path.z], float) for path in paths])
    sizes_m = np.nanmax(np.abs(points_m), axis=1)
    if sizes_m.min() > 1e-6 * sizes_m.max():
        return Chart(title, *_AXIS_LABELS[:2], paths, _AXIS_LABELS[2], caption, equal_axes=True)
    # Along-track runs across the page, as it does in the literature.
    across, up = [(1, 2), (0, 2), (1, 0)][2 - int(sizes_m[::-1].round(6).argmin())]
    flat = []
    for path in paths:
        parts = np.array([path.x, path.y, path.z], float)
        flat.append(Series(path.name, parts[across], parts[up], None, path.style, path.colour))
    labels = _AXIS_LABELS[across], _AXIS_LABELS[up]
    return Chart(title, *labels, flat, caption=caption, equal_axes=True)


def path(name: str, states: Floats, **look: Any) -> Series:
    """One line from rows of states, or several from a batch of them."""
    if states.ndim == 3:
        states = np.pad(states, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    x_m, y_m, z_m = states.reshape(-1, states.shape[-1]).T[:3]
    return Series(name, x_m, y_m, z_m, **look)


def inertial_results(
    model: Model, angles_rad: Floats, flown: Floats, planned: Floats
) -> tuple[dict[str, Any], Chart, list[str]]:
    """Figures, a chart and notes on how far the inertial flight strays from the plan."""
    errors_m = np.linalg.norm((flown - planned)[..., :3], axis=-1)
    finished = bool(np.isfinite(errors_m[-1, 0]))
    series = [
        Series(f"Craft {craft}", hours(model, angles_rad), error_m, colour=craft)
        for craft, error_m in enumerate(errors_m.T)
    ]
    caption = "The same charge law, under full gravity and the chosen sunlight and Debye length."
    chart = Chart("Inertial check", "Time (h)", "Distance from plan (m)", series, caption=caption)
    notes = ["The inertial check stopped early: two craft touched, or move too fast to follow."]
    figures = {"inertial_error_m": float(errors_m[-1, 0]) if finished else None}
    return figures, chart, [] if finished else notes
