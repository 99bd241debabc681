"""A mission's allowance for imaging, against what its images cost (Kong 2002, section 4.3)."""

from typing import Annotated, Self

from pydantic import Field, model_validator
from scipy.constants import Julian_year, g

from flight.config.schema import BadKey, Count, Fraction, Positive, Table

Amount = Annotated[Positive, Field(ge=1e-6, le=1e9)]


class Budget(Table):
    """The defaults are those of one collector of the Terrestrial Planet Finder."""

    imaging_shares: Annotated[list[Fraction], Field(min_length=1, max_length=100)] = Field(
        default=[0.1, 0.2, 0.3, 0.3, 0.4]
    )
    """The share of each year of the mission that is spent on imaging."""
    images: Annotated[Count, Field(ge=1, le=10**9)] = 1000
    """Images to take in the whole mission."""
    propellant_kg: Amount = 35.0
    """What a collector carries. Imaging gets the same share of it as of the time."""
    specific_impulse_s: Amount = 1000.0
    """Of the thrusters."""
    power_w: Amount = 300.0
    """Electrical power for propulsion."""

    @model_validator(mode="after")
    def _has_time_to_image(self) -> Self:
        if sum(self.imaging_shares) < 1e-6:
            raise BadKey("imaging_shares", "leaves no time for imaging")
        return self

    def figures(
        self, mass_kg: float, dv_m_s: float, peak_power_w: float, duration_s: float
    ) -> dict[str, float]:
        """For images that each cost this much. Other durations keep the weights."""
        share = sum(self.imaging_shares) / len(self.imaging_shares)
        allowed_kg = share * self.propellant_kg
        needed_kg = self.images * mass_kg * dv_m_s / (g * self.specific_impulse_s)
        return {
            "imaging_share": share,
            "time_per_image_s": sum(self.imaging_shares) * Julian_year / self.images,
            "propellant_allowed_kg": allowed_kg,
            "propellant_needed_kg": needed_kg,
            "spare_images": self.images * (allowed_kg / needed_kg - 1),
            # Peak power goes as T^(-5/2), and velocity change as T^(-1/4).
            "shortest_on_power_s": duration_s * (peak_power_w / self.power_w) ** 0.4,
            "shortest_on_propellant_s": duration_s * (needed_kg / allowed_kg) ** 4,
        }
