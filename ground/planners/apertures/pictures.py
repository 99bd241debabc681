"""Charts that the aperture planners share."""

import numpy as np

from ground.charts import Chart, HeatMap, Series
from ground.imaging.fourier import Complexes
from ground.imaging.point_spread import point_spread
from ground.planners.apertures.metrics import as_xy, baselines

_MOST_COLOURS = 12


def plane_chart(title: str, series: list[Series], caption: str = "") -> Chart:
    return Chart(title, "x (m)", "y (m)", series, caption=caption, equal_axes=True)


def paths_chart(title: str, paths_m: Complexes, snapshots_m: Complexes, caption: str = "") -> Chart:
    """Both arrays are indexed by time and craft."""
    series = [
        Series(f"Craft {craft}", path_m.real, path_m.imag, colour=craft)
        for craft, path_m in enumerate(paths_m.T)
    ]
    marks_m = snapshots_m.ravel()
    series.append(Series("Snapshots", marks_m.real, marks_m.imag, style="points"))
    return plane_chart(title, series, caption)


def coverage_chart(snapshots_m: Complexes) -> Chart:
    groups = {f"Snapshot {number}": each for number, each in enumerate(snapshots_m)}
    if len(groups) > _MOST_COLOURS:
        groups = {"All snapshots": snapshots_m}
    series = []
    for name, positions_m in groups.items():
        points_m = np.outer([1, -1], baselines(positions_m)).ravel()
        series.append(Series(name, points_m.real, points_m.imag, style="points"))
    labels = "u × wavelength (m)", "v × wavelength (m)"  # noqa: RUF001
    return Chart("Coverage of the u-v plane", *labels, series, equal_axes=True)


def point_spread_chart(positions_m: Complexes, aperture_m: float, wavelength_m: float) -> HeatMap:
    angles_rad = np.linspace(-8, 8, 129) * wavelength_m / np.abs(baselines(positions_m)).max()
    values = point_spread(as_xy(positions_m), aperture_m, wavelength_m, angles_rad, angles_rad)
    return HeatMap(
        "Point-spread function",
        "x (µrad)",
        "y (µrad)",
        "Intensity",
        1e6 * angles_rad,
        1e6 * angles_rad,
        values,
        f"One snapshot, with apertures of {aperture_m:.3g} m at {1e6 * wavelength_m:.4g} µm.",
        equal_axes=True,
    )
