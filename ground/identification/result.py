"""What `identify` returns."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from flight.config.vehicle import Vehicle


class Estimate(NamedTuple):
    value: float
    sigma: float  # one standard deviation

    def shown(self, factor: float = 1.0) -> str:
        """To the second digit of its sigma."""
        value, sigma = factor * self.value, factor * self.sigma
        places = min(max(1 - int(f"{sigma:e}".partition("e")[2]), 0), 6)
        return f"{value:z.{places}f} +- {sigma:.{places}f}"


@dataclass(frozen=True)
class ThrusterFit:
    """Vectors are in the body frame. On a table, the parts that the bearings take are 0."""

    number: int
    open_s: float  # in the part of the recording that was fitted
    determined: bool  # whether two sigmas of its force are within 3 % of the file's force
    force_n: float
    force_sigma_n: float | None  # None if it was not fitted, and keeps the file's values
    strength: float  # force over the file's
    misalignment_deg: float  # from the file's direction
    accel_m_s2: list[float]  # force per unit mass
    accel_sigma_m_s2: list[float]
    angular_accel_rad_s2: list[float]  # torque per unit inertia
    angular_accel_sigma_rad_s2: list[float]


@dataclass(frozen=True)
class Identification:
    vehicle: Vehicle  # as written to `vehicle_file`
    thrusters: list[ThrusterFit]
    estimates: dict[str, Estimate]  # lag_s, crowding and the like; docs/identification.md
    holdout_error_m: float
    nominal_error_m: float
    holdout_error_deg: float
    nominal_error_deg: float
    holdout_start_s: float
    undetermined: list[str]  # what the data cannot tell
    warnings: list[str]
    notes: list[str]
    vehicle_file: Path
    report: Path

    @property
    def lag_s(self) -> float:
        return self.estimates["lag_s"].value

    def to_json(self) -> dict[str, Any]:
        plain = {k: v for k, v in vars(self).items() if isinstance(v, float | list)}
        return (
            {name: estimate.value for name, estimate in self.estimates.items()}
            | {"sigma": {name: estimate.sigma for name, estimate in self.estimates.items()}}
            | plain
            | {"thrusters": [asdict(thruster) for thruster in self.thrusters]}
            | {"vehicle_file": str(self.vehicle_file), "report": str(self.report)}
        )
