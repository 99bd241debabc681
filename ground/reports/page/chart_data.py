"""A figure as the data that assets/charts.js draws."""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Floats
from ground.charts import Chart, HeatMap, Series
from ground.reports.page.blocks import Band, Plot
from ground.reports.page.thinning import kept_indices, pooled

_MOST_IN_A_LINE = 4000
_MOST_MARKERS = 20_000
_MOST_CELLS_ACROSS = 600
_MOST_SHAPES = 200  # plotly slows down with more


def packed(values: ArrayLike) -> dict[str, str]:
    """Base-64 floats, flattened. Single precision, unless that would blur their differences."""
    array = np.asarray(values, float)
    finite = array[np.isfinite(array)]
    size = np.abs(finite).max(initial=0)
    single = size == 0 or (1e-30 < size < 1e30 and not 0 < np.ptp(finite) < 1e-3 * size)
    kind = "f4" if single else "f8"
    return {"packed": kind, "bytes": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def chart_data(plot: Plot) -> dict[str, Any] | None:
    """None if there is nothing to draw."""
    figure = plot.figure
    data = _lines(figure, plot) if isinstance(figure, Chart) else _grid(figure)
    if data is None:
        return None
    marks = np.unique(plot.marks)
    return data | {
        "xLabel": figure.x_label,
        "yLabel": figure.y_label,
        "equal": figure.equal_axes,
        "spans": [span._asdict() for span in plot.spans[:_MOST_SHAPES]],
        "marks": marks[kept_indices([marks], _MOST_SHAPES)].tolist(),
    }


def _lines(chart: Chart, plot: Plot) -> dict[str, Any] | None:
    least = 1000 if chart.equal_axes else 300  # a path with too few has corners
    most = min(_MOST_IN_A_LINE, max(least, plot.most_points // max(1, len(chart.series))))
    series = [data for each in chart.series if (data := _series(each, most))]
    if not series:
        return None
    return {
        "series": series,
        "band": plot.band and _band(plot.band, most),
        "zLabel": chart.z_label,
        "logX": chart.log_x,
        "logY": chart.log_y,
    }


def _series(series: Series, most: int) -> dict[str, Any] | None:
    axes = {"y": np.array(series.y, float, ndmin=1)}
    if not np.isfinite(axes["y"]).any():
        return None
    colour = None if series.colour is None else int(series.colour)
    data = {"name": series.name, "style": series.style, "colour": colour}
    if np.asarray(series.x).dtype.kind == "U":  # named categories
        return data | {"x": np.asarray(series.x).tolist(), "y": packed(axes["y"])}
    axes["x"] = np.array(series.x, float, ndmin=1)
    if series.z is not None:
        axes["z"] = np.array(series.z, float, ndmin=1)
    in_order = series.z is None and bool((np.diff(axes["x"]) >= 0).all())
    most = _MOST_MARKERS if series.style in ("points", "bars") else most
    kept = kept_indices([axes["y"]] if in_order else list(axes.values()), most)
    return data | {name: packed(values[kept]) for name, values in axes.items()}


def _band(band: Band, most: int) -> dict[str, Any]:
    x, low, high = (np.asarray(values, float) for values in band[1:])
    kept = kept_indices([high - low], most)
    edges = {"x": packed(x[kept]), "low": packed(low[kept]), "high": packed(high[kept])}
    return edges | {"name": band.name}


def _grid(heat: HeatMap) -> dict[str, Any] | None:
    values: Floats = np.asarray(heat.values, float)
    if not np.isfinite(values).any():
        return None
    y, values = pooled(np.asarray(heat.y, float), values, _MOST_CELLS_ACROSS)
    x, columns = pooled(np.asarray(heat.x, float), values.T, _MOST_CELLS_ACROSS)
    grid = {"x": packed(x), "y": packed(y), "values": packed(columns.T)}
    return {"grid": grid | {"label": heat.value_label}}
