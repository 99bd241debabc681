"""The masses that a power history calls for (Eq. 2.17 to 2.22)."""

from typing import NamedTuple

import numpy as np
from scipy.constants import g as STANDARD_GRAVITY_M_S2
from scipy.integrate import cumulative_trapezoid

from flight.compiled.records import Floats


class PowerSystem(NamedTuple):
    array_w: float
    battery_j: float


def size_power_system(times_s: Floats, powers_w: Floats, cycle_s: float) -> PowerSystem:
    """For one craft that repeats its history every `cycle_s`, idle between and never in shadow.

    The array gives the cycle's mean power. The battery covers the swing of what is left over.
    """
    used_j = cumulative_trapezoid(powers_w, times_s, initial=0)
    array_w = float(used_j[-1] / cycle_s)
    return PowerSystem(array_w, float(np.ptp(array_w * (times_s - times_s[0]) - used_j)))


def propellant_by_energy_kg(energy_j: float, efficiency: float, specific_impulse_s: float) -> float:
    """Eq. 2.18: the mass that this much energy would bring to the exhaust's speed."""
    return 2 * efficiency * energy_j / (specific_impulse_s * STANDARD_GRAVITY_M_S2) ** 2


def propellant_by_impulse_kg(impulse_n_s: float, specific_impulse_s: float) -> float:
    return impulse_n_s / (specific_impulse_s * STANDARD_GRAVITY_M_S2)
