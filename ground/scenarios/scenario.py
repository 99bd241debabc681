"""A scenario: what the craft is told, plus the plan, the simulated world and the pass marks."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from flight.config.schema import BadKey, Count, NonNegative, Positive, Table, validate
from flight.config.settings import FlightConfig
from flight.config.textfile import read_toml
from flight.config.vehicle import Vehicle
from flight.errors import InputError
from ground.campaigns.settings import CampaignSettings
from ground.imaging.settings import Imaging
from ground.planners import PlanParameters, parse_plan
from ground.scenarios.overrides import set_key, split_key
from ground.scenarios.shipped import find
from sim.faults import MAX_FAULTS, FaultSpec
from sim.settings import SimSettings

MAX_SEED = 2**63 - 1


class Requirements(Table):
    """Each is checked for every craft, over the maneuver."""

    mean_error_m: Positive | None = None
    """Most mean distance from the reference."""
    max_error_m: Positive | None = None
    """Most distance from the reference at any time."""
    mean_attitude_error_deg: Positive | None = None
    """Most mean angle from the commanded attitude."""
    fuel_ratio: Positive | None = None
    """Most fuel, as a multiple of the least that flies the reference exactly."""
    fuel_g: Positive | None = None
    """Most fuel."""
    min_separation_m: NonNegative | None = None
    """Least distance between two centres, over the whole run."""


class Settings(FlightConfig):
    """Every key of a scenario file."""

    format_version: Literal[1] = 1
    """Version of this file format."""
    description: Annotated[str, Field(max_length=2000)] = ""
    """One line, for `spheres list` and the report."""
    seed: Annotated[Count, Field(le=MAX_SEED)] = 0
    """All of the simulator's draws follow from this; `--seed` overrides it."""
    plan: dict[str, Any] = Field(default={})
    sim: SimSettings = Field(default_factory=SimSettings)
    requirements: Requirements = Field(default_factory=Requirements)
    campaign: CampaignSettings = Field(default_factory=CampaignSettings)
    imaging: Imaging = Field(default_factory=Imaging)
    fault: Annotated[list[FaultSpec], Field(max_length=MAX_FAULTS)] = Field(default=[])
    """One table for each fault to inject into the simulator."""

    @model_validator(mode="after")
    def _faults_strike_something(self) -> Self:
        beacons = len(self.ranging.beacon) if self.navigation.sensor == "ranging" else 0
        for i, fault in enumerate(self.fault):
            for key, count in (("thruster", len(self.vehicle.thruster)), ("beacon", beacons)):
                if (getattr(fault, key) or 0) >= count and getattr(fault, key) is not None:
                    raise BadKey(f"fault[{i}].{key}", f"there are {count}, counting from 0")
            if fault.kind.startswith("gyro") and not self.vehicle.inertial.gyro:
                raise BadKey(f"fault[{i}].kind", "this vehicle has no gyros")
        return self


@dataclass(frozen=True)
class Scenario:
    name: str
    path: Path
    settings: Settings
    plan_parameters: PlanParameters
    document: dict[str, Any]  # as read and overridden, with the vehicle's file in its place

    def resolved(self) -> dict[str, Any]:
        """Every key with its value, defaults included."""
        plan = self.plan_parameters.model_dump(mode="json", exclude_none=True)
        return self.settings.model_dump(mode="json", exclude_none=True) | {"plan": plan}

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        return _build(self.path, deepcopy(self.document), overrides)


def load_scenario(scenario: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or a shipped one by name. `overrides` maps dotted keys to values."""
    path = find("scenario", str(scenario))
    document = read_toml(path)
    if "plan" not in document:
        raise InputError(f"{path}: plan: every scenario needs a [plan] table; see `spheres init`")
    return _build(path, document, overrides or {})


def checked_seed(scenario: Scenario, seed: int | None) -> int:
    """The seed that was asked for, or else the scenario's."""
    if seed is not None and not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed: should be from 0 to {MAX_SEED}; got {seed}")
    return scenario.settings.seed if seed is None else int(seed)


def load_vehicle(vehicle: str | Path, folder: Path = Path()) -> Vehicle:
    path = find("vehicle", str(vehicle), folder)
    return validate(Vehicle, read_toml(path), str(path))


def _build(path: Path, document: dict[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    # A name in a file is relative to that file; one on the command line, to where the user is.
    vehicle = overrides.get("vehicle", document.get("vehicle", "spheres"))
    if isinstance(vehicle, str | Path):
        folder = Path() if "vehicle" in overrides else path.parent
        try:
            vehicle_path = find("vehicle", str(vehicle), folder)
        except InputError as error:
            raise InputError(f"{path}: vehicle: {error}") from None
        vehicle = read_toml(vehicle_path)
        validate(Vehicle, vehicle, str(vehicle_path))
    document["vehicle"] = deepcopy(vehicle)
    for key, value in overrides.items():
        if split_key(key) != ["vehicle"]:
            set_key(document, key, deepcopy(value))
    anchor_algorithms(document, path.parent, overrides)
    source = f"{path} with --set" if overrides else str(path)
    settings = validate(Settings, document, source)
    scene_folder = Path() if "imaging.scene" in overrides else path.parent
    imaging = settings.imaging.found_in(source, scene_folder)
    settings = settings.model_copy(update={"imaging": imaging})
    plan_folder = Path() if "plan.file" in overrides else path.parent
    return Scenario(
        path.stem, path, settings, parse_plan(settings.plan, source, plan_folder), document
    )


def anchor_algorithms(document: dict[str, Any], folder: Path, overrides: Mapping[str, Any]) -> None:
    """Make their files' names absolute, for other processes and for a replay."""
    named: Any = document.get("algorithms")
    for part, source in named.items() if isinstance(named, dict) else ():
        if isinstance(source, str) and ".py:" in source:
            given_here = {f"algorithms.{part}", "algorithms"} & set(overrides)
            named[part] = str(((Path() if given_here else folder) / source).absolute())
