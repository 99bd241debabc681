"""`spheres list` and `spheres init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ground.cli.printing import say, say_json, say_table
from ground.cli.shared import AsJson, Force


def list_scenarios(as_json: AsJson = False) -> None:
    """Show the shipped scenarios and vehicles.

    Example: spheres list
    """
    from flight.config.shipped import shipped
    from flight.config.textfile import read_toml

    found = {name: read_toml(path)["description"] for name, path in shipped("scenario").items()}
    vehicles = list(shipped("vehicle"))
    if as_json:
        listed = [{"name": name, "description": text} for name, text in found.items()]
        say_json({"scenarios": listed, "vehicles": vehicles})
    else:
        say_table(list(found.items()))
        say(f"\nVehicles: {', '.join(vehicles)}")


def init(
    name: Annotated[str, typer.Argument(help="A shipped scenario or vehicle.")],
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented copy of a scenario or vehicle, to edit.

    Example: spheres init spiral mine.toml
    """
    from flight.config.shipped import shipped
    from ground.scenarios.template import write_copy

    write_copy(name, file, force=force)
    if as_json:
        say_json({"file": file})
    elif name in shipped("vehicle"):
        say(f'Wrote {file}. Name it in a scenario: vehicle = "{file}"')
    else:
        say(f"Wrote {file}. Fly it with: spheres run {shlex.quote(str(file))}")
