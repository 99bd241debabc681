"""The ground commands. Each imports what it needs only when it runs, so `--help` is quick."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated

import typer

from flight.errors import InputError
from flight.onboard.shell import printable
from ground.cli import (
    campaign,
    checkout,
    hardware,
    identify,
    imaging,
    logs,
    plan,
    regress,
    replay,
    run,
    scenarios,
    station,
)
from ground.cli.printing import only_json_on_stdout

# Commands in the order of `spheres --help`.
_COMMANDS: dict[str, Callable[..., None]] = {
    "list": scenarios.list_scenarios,
    "init": scenarios.init,
    "plan": plan.plan,
    "run": run.run,
    "campaign": campaign.campaign,
    "regress": regress.regress,
    "export": logs.export,
    "report": logs.report,
    "replay": replay.replay,
    "image-trade": imaging.image_trade,
    "checkout": checkout.checkout,
    "onboard": hardware.onboard,
    "device": hardware.device,
    "station": station.station,
    "identify": identify.identify,
}

app = typer.Typer(
    help="Plan a formation maneuver, and fly it in simulation or on hardware.",
    epilog="Example: spheres run spiral",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _command in _COMMANDS.items():
    # Given outright, a summary is wrapped in the list of commands, and not cut short.
    app.command(_name, short_help=(_command.__doc__ or "").partition("\n")[0])(_command)


def _say_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"spheres-fsw {version('spheres-fsw')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_say_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    as_json = "--json" in sys.argv and not {"-h", "--help"} & set(sys.argv)
    try:
        with only_json_on_stdout() if as_json else nullcontext():
            _run_command()
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        raise SystemExit(2) from None


def _run_command() -> None:
    try:
        app(prog_name="spheres")
    except MemoryError:
        cure = "try fewer craft, a lower rate or a shorter run"
        raise InputError(f"this machine ran out of memory; {cure}") from None
    except OSError as error:
        place = error.filename or "input or output failed"
        raise InputError(f"{place}: {error.strerror or error}") from None
