"""Reads the craft's own tables from a scenario file, without the ground's code."""

from pathlib import Path

from flight.config.paths import named_path
from flight.config.schema import validate
from flight.config.settings import FlightConfig
from flight.config.textfile import read_toml
from flight.config.vehicle import Vehicle
from flight.errors import InputError

FOR_THE_GROUND = frozenset(
    {
        "campaign",
        "description",
        "fault",
        "format_version",
        "imaging",
        "plan",
        "requirements",
        "seed",
        "sim",
    }
)

_ROOT = Path(__file__).resolve().parents[2]
_SHIPPED = (_ROOT / "ground" / "shipped", _ROOT / "config")  # in a wheel, and in a checkout


def load_flight_config(scenario: str) -> FlightConfig:
    path = _find("scenario", scenario, Path())
    document = read_toml(path)
    if document.get("format_version", 1) != 1:
        raise InputError(f"{path}: format_version: this release reads only version 1")
    tables = {key: value for key, value in document.items() if key not in FOR_THE_GROUND}
    if isinstance(vehicle := tables.get("vehicle", "spheres"), str):
        vehicle_path = _find("vehicle", vehicle, path.parent)
        tables["vehicle"] = validate(Vehicle, read_toml(vehicle_path), str(vehicle_path))
    return validate(FlightConfig, tables, str(path))


def _find(kind: str, name: str, folder: Path) -> Path:
    given = named_path(name, folder)
    for path in (given, *(root / f"{kind}s" / f"{name}.toml" for root in _SHIPPED)):
        if path.is_file():
            return path
    raise InputError(f"{given!s:.200}: no such file, and no shipped {kind} has that name")
