"""Load and fuel rate on a spiral, as the largest of a few linear functions.

At a given radius, force and torque are linear in the angular acceleration and the rate squared,
and both measures are convex and in proportion to them. So joining samples with straight lines
gives a polygon that errs on the safe side, whatever the thruster layout.
"""

from collections.abc import Callable

import numpy as np

from flight.compiled.records import Floats
from ground.planners.spirals.geometry import Spiral

_SIDES = 36  # of 5 degrees, which gives away under 0.1 % of a round limit


def facets(
    spiral: Spiral, measure: Callable[[Floats, Floats, Floats], Floats], angles_rad: Floats
) -> tuple[Floats, Floats]:
    """Coefficients of angular acceleration and of rate squared, with one row for each angle.

    `measure` takes the polar angle and its two derivatives.
    """
    radius_m, slope_m = spiral.radius_m(angles_rad)[:, None], spiral.slope_m_rad
    # Bearings of the acceleration from radial: forwards along the path, inwards, then backwards.
    bearings = np.arctan2(radius_m, slope_m) + np.linspace(0, np.pi, _SIDES + 1)
    # Fuel has corners on the body axes, and the best timing runs along them.
    on_axis = np.pi / 2 * np.round(bearings / (np.pi / 2))
    near_axis = np.abs(bearings - on_axis) < 0.4999 * np.pi / _SIDES
    near_axis[:, [0, -1]] = False
    bearings = np.where(near_axis, on_axis, bearings)

    radial, transverse = np.cos(bearings), np.sin(bearings)
    accel = 2 * slope_m * radial + radius_m * transverse
    rate_squared = np.maximum(slope_m * transverse - radius_m * radial, 0)
    value = measure(angles_rad[:, None], np.sqrt(rate_squared), accel)

    def cross(first: Floats, second: Floats) -> Floats:
        return first[:, :-1] * second[:, 1:] - first[:, 1:] * second[:, :-1]

    area = cross(accel, rate_squared)
    return cross(value, rate_squared) / area, cross(accel, value) / area
