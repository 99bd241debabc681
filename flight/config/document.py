"""A scenario's TOML as a dictionary that stands alone: vehicle read in, files named in full."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from flight.config.overrides import set_keys
from flight.config.paths import named_path
from flight.config.schema import validate
from flight.config.shipped import find, label
from flight.config.textfile import read_toml
from flight.config.vehicle import Vehicle
from flight.errors import InputError

Document = dict[str, Any]

# The top-level keys of a scenario that the craft does not read.
FOR_THE_GROUND = frozenset(
    {"format_version", "description", "seed", "plan", "sim", "fault"}
    | {"requirements", "campaign", "imaging"}
)


def read_document(path: Path) -> Document:
    """A scenario or a vehicle. A later format is refused as that, not for some key that it has."""
    document = read_toml(path)
    if (version := document.get("format_version", 1)) != 1:
        cause = f"this release reads version 1; got {version!r:.20}"
        raise InputError(f"{path}: format_version: {cause}. A later one needs a later spheres-fsw")
    return document


def completed(
    document: Document,
    path: Path,
    overrides: Mapping[str, Any],
    with_defaults: Callable[[Document], Document],
) -> Document:
    """A copy of the document read from `path`, with `overrides` applied.

    `with_defaults` is called only if an override reaches into a list that the file leaves out.
    """

    def folder_of(table: str, key: str = "") -> Path:
        """A name in a file starts from that file; one in an override, from where the user is."""
        return Path() if {table, f"{table}.{key}"} & set(overrides) else path.parent

    result = deepcopy(document)
    vehicle = overrides.get("vehicle", result.get("vehicle", "spheres"))
    if isinstance(vehicle, str | Path):
        try:
            vehicle_path = find("vehicle", str(vehicle), folder_of("vehicle"))
        except InputError as error:
            raise InputError(f"{label(path)}: vehicle: {error}") from None
        vehicle = read_document(vehicle_path)
        validate(Vehicle, vehicle, str(vehicle_path))  # so that an error names the right file
    result["vehicle"] = _as_in_toml(vehicle)
    others = {key: _as_in_toml(value) for key, value in overrides.items() if key != "vehicle"}
    set_keys(result, others, with_defaults)
    _name_files_in_full(result, folder_of)
    return result


def _as_in_toml(value: Any) -> Any:
    """A script may well pass a path, a tuple or something of numpy's."""
    if isinstance(value, Mapping):
        return {key: _as_in_toml(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_in_toml(each) for each in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _name_files_in_full(document: Document, folder_of: Callable[[str, str], Path]) -> None:
    """So that another process, or a replay, finds them from any folder."""
    for table in ("plan", "algorithms"):
        keys = document.get(table)
        for key, name in keys.items() if isinstance(keys, dict) else ():
            if isinstance(name, str) and name and (key == "file" or ".py:" in name):
                document[table][key] = str(named_path(name, folder_of(table, key)).absolute())
