"""What an electromagnet of a given applied moment weighs and draws (Kong 2002, 5.13 to 5.42).

The applied moment is the coil's own: ampere-turns times area, in A m^2.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

MU0_H_M = 4e-7 * math.pi


@dataclass(frozen=True)
class Winding:
    density_kg_m3: float
    resistivity_ohm_m: float
    current_a_m2: float  # for each square metre of the wire's section
    solar_w_kg: float

    @cached_property
    def wire_kg_a_m(self) -> float:
        """For each ampere carried one metre."""
        return self.density_kg_m3 / self.current_a_m2

    @cached_property
    def power_w_a_m(self) -> float:
        return self.resistivity_ohm_m * self.current_a_m2

    @cached_property
    def kappa_a_m_kg(self) -> float:
        """Ampere-metres for each kilogram of wire and solar array."""
        return 1 / (self.wire_kg_a_m + self.power_w_a_m / self.solar_w_kg)


@dataclass(frozen=True)
class Core:
    """A rod, run at the knee of saturation."""

    susceptibility: float
    saturation_t: float
    density_kg_m3: float
    aspect: float  # diameter over length, under 1

    @cached_property
    def field_a_m(self) -> float:
        """What the coil must apply."""
        return self.saturation_t / (MU0_H_M * self.susceptibility)

    @cached_property
    def sigma_a_m2_kg(self) -> float:
        return self.saturation_t / (MU0_H_M * self.density_kg_m3)

    @property
    def demagnetising_factor(self) -> float:
        """Along a prolate spheroid of the rod's proportions."""
        eccentricity = math.sqrt(1 - self.aspect**2)
        return self.aspect**2 / eccentricity**2 * (math.atanh(eccentricity) / eccentricity - 1)

    def demagnetised(self) -> Self:
        """As the coil sees it, once the field of the rod's own ends is counted."""
        apparent = self.susceptibility / (1 + self.demagnetising_factor * self.susceptibility)
        return replace(self, susceptibility=apparent)


@dataclass(frozen=True)
class Magnet:
    """A family of magnets of one make. A core's size follows its moment; an air coil's is given."""

    winding: Winding
    core: Core | None
    air_radius_m: float

    @cached_property
    def gain(self) -> float:
        """The whole moment over the applied one."""
        return 1 + self.core.susceptibility if self.core else 1.0

    def radius_m(self, moment_a_m2: float) -> float:
        if not self.core:
            return self.air_radius_m
        return (moment_a_m2 / self.core.field_a_m * self.core.aspect / math.tau) ** (1 / 3)

    def length_m(self, moment_a_m2: float) -> float:
        return 2 * self.radius_m(moment_a_m2) / self.core.aspect if self.core else 0.0

    def ampere_turns(self, moment_a_m2: float) -> float:
        return moment_a_m2 / (math.pi * self.radius_m(moment_a_m2) ** 2)

    def power_w(self, moment_a_m2: float) -> float:
        return self._ampere_metres(moment_a_m2) * self.winding.power_w_a_m

    def wire_kg(self, moment_a_m2: float) -> float:
        return self._ampere_metres(moment_a_m2) * self.winding.wire_kg_a_m

    def core_kg(self, moment_a_m2: float) -> float:
        core = self.core
        return moment_a_m2 * core.susceptibility / core.sigma_a_m2_kg if core else 0.0

    def mass_kg(self, moment_a_m2: float) -> float:
        """Core, wire and solar array."""
        coil_kg = self._ampere_metres(moment_a_m2) / self.winding.kappa_a_m_kg
        return self.core_kg(moment_a_m2) + coil_kg

    def _ampere_metres(self, moment_a_m2: float) -> float:
        return 2 * moment_a_m2 / self.radius_m(moment_a_m2)
