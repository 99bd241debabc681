"""An exponential atmosphere that turns with the Earth (Hajovsky 2007, Table 2.1).

It is a long-term mean. Real density differs severalfold with the Sun's activity and time of day.
"""

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Floats
from ground.planners.orbits.earth import RADIUS_M, SPIN_RAD_S

# Base altitude (km), density there (kg/m^3), scale height (km).
_BANDS = np.array(
    [
        (0, 1.225, 7.249),
        (25, 3.899e-2, 6.349),
        (30, 1.774e-2, 6.682),
        (40, 3.972e-3, 7.554),
        (50, 1.057e-3, 8.382),
        (60, 3.206e-4, 7.714),
        (70, 8.770e-5, 6.549),
        (80, 1.905e-5, 5.799),
        (90, 3.396e-6, 5.382),
        (100, 5.297e-7, 5.877),
        (110, 9.661e-8, 7.263),
        (120, 2.438e-8, 9.473),
        (130, 8.484e-9, 12.636),
        (140, 3.845e-9, 16.149),
        (150, 2.070e-9, 22.523),
        (180, 5.464e-10, 29.740),
        (200, 2.789e-10, 37.105),
        (250, 7.248e-11, 45.546),
        (300, 2.418e-11, 53.628),
        (350, 9.518e-12, 53.298),
        (400, 3.725e-12, 58.515),
        (450, 1.585e-12, 60.828),
        (500, 6.967e-13, 63.822),
        (600, 1.454e-13, 71.835),
        (700, 3.614e-14, 88.667),
        (800, 1.170e-14, 124.64),
        (900, 5.245e-15, 181.05),
        (1000, 3.019e-15, 268.00),
    ]
)
_BASE_M, _DENSITY_KG_M3, _SCALE_M = _BANDS.T * [[1e3], [1.0], [1e3]]
_WIND = np.array([[0.0, SPIN_RAD_S, 0.0], [-SPIN_RAD_S, 0.0, 0.0], [0.0, 0.0, 0.0]])


def density_kg_m3(altitude_m: ArrayLike) -> Floats:
    """Altitude is above a sphere of the equator's radius. The end bands extend for ever."""
    band = _BASE_M[1:].searchsorted(np.asarray(altitude_m), side="right")
    return _DENSITY_KG_M3[band] * np.exp((_BASE_M[band] - altitude_m) / _SCALE_M[band])


def drag_m_s2(states: Floats, ballistic_m2_kg: ArrayLike) -> Floats:
    """For rows of inertial position and velocity. The ballistic coefficient is C_D A / m."""
    positions_m = states[:, :3]
    airspeed_m_s = states[:, 3:] - positions_m @ _WIND
    density = density_kg_m3(np.sqrt((positions_m * positions_m).sum(axis=1)) - RADIUS_M)
    speed_m_s = np.sqrt((airspeed_m_s * airspeed_m_s).sum(axis=1))
    return (-0.5 * density * speed_m_s * ballistic_m2_kg)[:, None] * airspeed_m_s
