"""Charts in the Hill frame, and the series that most charts of a study are made of."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flight.compiled.records import Floats
from ground.charts import Chart, Series

AXIS_NAMES = ("Radial", "Along track", "Normal")
_LABELS = [f"{name}, {letter} (m)" for name, letter in zip(AXIS_NAMES, "xyz", strict=True)]
# Across the page, up it, and the third. Along the track runs across, as it does in the literature.
ORBIT_PLANE, HORIZONTAL, _END_ON, _SOLID = (1, 0), (1, 2), (0, 2), (1, 2, 0)


def path(name: str, states_m: Floats, **look: Any) -> Series:
    """One line from rows that start with x, y and z, or several from a batch of them."""
    if states_m.ndim == 3:
        states_m = np.pad(states_m, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    x_m, y_m, z_m = states_m.reshape(-1, states_m.shape[-1]).T[:3]
    return Series(name, x_m, y_m, z_m, **look)


def craft_paths(states_m: Floats) -> list[Series]:
    """From a history by time and craft."""
    return [path(f"Craft {c}", states_m[:, c], colour=c) for c in range(states_m.shape[1])]


def path_chart(
    title: str,
    paths: Sequence[Series],
    caption: str = "",
    view: tuple[int, ...] = (),
    equal_axes: bool = True,
) -> Chart:
    """With no `view`, paths that lie in one of the frame's planes are drawn flat."""
    points_m = [np.array([each.x, each.y, each.z], float) for each in paths]
    if not view:
        sizes_m = np.nanmax(np.abs(np.hstack(points_m)), axis=1)
        x_flat, y_flat, z_flat = sizes_m <= 1e-6 * sizes_m.max()
        view = ORBIT_PLANE if z_flat else _END_ON if y_flat else HORIZONTAL if x_flat else _SOLID
    across, up, *third = view
    series = [
        replace(each, x=rows[across], y=rows[up], z=rows[third[0]] if third else None)
        for each, rows in zip(paths, points_m, strict=True)
    ]
    z_label = _LABELS[third[0]] if third else ""
    return Chart(title, _LABELS[across], _LABELS[up], series, z_label, caption, equal_axes)


def by_craft(x: Floats, history: Floats) -> list[Series]:
    """From a history by time and craft."""
    return [Series(f"Craft {craft}", x, y, colour=craft) for craft, y in enumerate(history.T)]


def level(name: str, value: float, x: Floats) -> Series:
    return Series(name, x[[0, -1]], [value, value], style="dashed")
