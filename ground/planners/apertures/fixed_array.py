"""What the Cornwell and Golay planners share: score an array, and turn it between snapshots."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flight.config.schema import Count, Positive
from flight.errors import InputError
from ground.charts import Chart, Figure, Series
from ground.imaging.fourier import Complexes
from ground.planners.apertures import metrics
from ground.planners.apertures.pictures import coverage_chart, plane_chart, point_spread_chart
from ground.planners.apertures.staring import stop_and_stare
from ground.planners.rehearsal import Study, StudyParameters

Length = Annotated[Positive, Field(ge=1e-3, le=1e7)]
Wavelength = Annotated[Positive, Field(ge=1e-10, le=1e3)]

_MOST_FRINGES = 1000


class ArrayParameters(StudyParameters):
    aperture_m: Length | None = None
    """Diameter of each aperture. Default: half of the shortest baseline."""
    wavelength_m: Wavelength = 1e-5
    """For the point-spread function and encircled energy. The two metrics are always for 1 m."""
    encircled_angle_rad: Positive | None = None
    """Angle for the encircled energy. Default: the first null of the longest baseline's fringe."""
    snapshots: Annotated[Count, Field(ge=1, le=50)] = 3
    """Exposures to fly. The array turns as one between them."""
    turn_deg: Annotated[Positive, Field(le=180)] = 20.0
    """The turn from one exposure to the next."""
    step_s: Annotated[Positive, Field(ge=1e-3, le=1e9)] = 600.0
    """Time for each turn. An exposure lasts a fifth as long."""


def array_study(array_m: Complexes, parameters: ArrayParameters, figures: dict[str, Any]) -> Study:
    """The figures are those of one snapshot."""
    lengths_m, wavelength_m = np.abs(metrics.baselines(array_m)), parameters.wavelength_m
    aperture_m = parameters.aperture_m or float(lengths_m.min()) / 2
    if aperture_m > lengths_m.min() * (1 + 1e-9):
        raise InputError(
            f"plan.aperture_m: apertures of {aperture_m:g} m would overlap, as the shortest "
            f"baseline is {lengths_m.min():.4g} m; make them smaller, or the array larger"
        )
    fringe_rad = wavelength_m / float(lengths_m.max())
    angle_rad = parameters.encircled_angle_rad or fringe_rad / 2
    if angle_rad > _MOST_FRINGES * fringe_rad:
        raise InputError(
            f"plan.encircled_angle_rad: may span {_MOST_FRINGES} fringes at most, which is "
            f"{_MOST_FRINGES * fringe_rad:.3g} rad"
        )
    figures = figures | {
        "cornwell_metric": metrics.cornwell_metric(array_m),
        "kong_metric": metrics.kong_metric(array_m),
        "encircled_energy": metrics.encircled_energy(array_m, aperture_m, wavelength_m, angle_rad),
        "encircled_angle_rad": angle_rad,
        "aperture_m": aperture_m,
        "positions_m": metrics.listed(array_m),
    }

    def turned_m(turns: Any) -> Complexes:
        return np.outer(np.exp(1j * np.radians(parameters.turn_deg) * turns), array_m)

    apertures = Series("Apertures", array_m.real, array_m.imag, style="points")
    coverage = coverage_chart(turned_m(np.arange(parameters.snapshots)))
    charts: list[Figure] = [
        plane_chart("The array", [apertures]),
        replace(coverage, caption=f"The array turns {parameters.turn_deg:g}° between snapshots."),
        point_spread_chart(array_m, aperture_m, wavelength_m),
        _encircled_chart(array_m, aperture_m, wavelength_m, 8 * fringe_rad),
    ]
    return Study(stop_and_stare(parameters.snapshots, parameters.step_s, turned_m), figures, charts)


def _encircled_chart(
    array_m: Complexes, aperture_m: float, wavelength_m: float, widest_rad: float
) -> Chart:
    angles_rad = np.linspace(0, widest_rad, 65)
    series = [
        Series(
            name,
            1e6 * angles_rad,
            [metrics.encircled_energy(each_m, aperture_m, wavelength_m, a) for a in angles_rad],
        )
        for name, each_m in (("The array", array_m), ("One aperture", array_m[:1]))
    ]
    return Chart("Encircled energy", "Angle (µrad)", "Share of the light", series)
