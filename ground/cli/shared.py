"""Arguments that several commands take, and how commands print."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flight.onboard.shell import printable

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


def say(text: str = "") -> None:
    print(printable(text))


def warn(*texts: str) -> None:
    for text in texts:
        print(f"warning: {printable(text)}", file=sys.stderr)


def say_json(document: dict[str, Any]) -> None:
    strict = json.loads(json.dumps(document, default=str), parse_constant=lambda _: None)
    print(json.dumps(strict, indent=2))  # with null for NaN and infinity, which JSON lacks


def say_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())
