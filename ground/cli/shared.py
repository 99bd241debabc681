"""Arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ground.scenarios.scenario import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a shipped one.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key; may be repeated."),
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for results. Default: a new one in runs/."),
]
Seed = Annotated[int | None, typer.Option(help="Seed of the simulator. Default: the scenario's.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]


def open_scenario(name: str, assignments: list[str] | None) -> "Scenario":
    from flight.config.overrides import parse_overrides
    from ground.scenarios.scenario import load_scenario

    return load_scenario(name, parse_overrides(assignments or []))
