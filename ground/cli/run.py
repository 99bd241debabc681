"""`spheres run`."""

from typing import TYPE_CHECKING

import typer

from ground.cli.hardware import Boards, Link, LinkOption, Lockstep, serial_link
from ground.cli.shared import (
    AsJson,
    OutFolder,
    Overrides,
    ScenarioName,
    Seed,
    open_scenario,
    say,
    say_json,
    say_table,
    warn,
)

if TYPE_CHECKING:
    from ground.analysis.summary import Summary


def run(
    scenario: ScenarioName,
    seed: Seed = None,
    out: OutFolder = None,
    link: LinkOption = Link.SIM,
    lockstep: Lockstep = False,
    boards: Boards = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Plan, upload, fly and report.

    Example: spheres run spiral --seed 3 --set plan.duration_s=60
    """
    from ground.cli.compiling import showing_compilation
    from ground.runs.run import run_scenario

    serial = serial_link(link, lockstep, boards)
    with showing_compilation():
        result = run_scenario(open_scenario(scenario, overrides), seed, out, serial)
    for warning in result.plan.warnings:
        warn(warning)
    if as_json:
        say_json(result.to_json())
    else:
        for note in result.plan.notes:
            say(note)
        say_summary(result.summary)
        say_table([("Log", str(result.log)), ("Report", str(result.report))])
    raise typer.Exit(0 if result.passed else 1)


def say_summary(summary: "Summary") -> None:
    def shown(value: float | None, factor: float, form: str) -> str:
        return "-" if value is None else form.format(factor * value)

    rows = [
        (
            str(craft.number),
            shown(craft.mean_error_m, 1000, "{:.1f} mm"),
            shown(craft.max_error_m, 1000, "{:.1f} mm"),
            shown(craft.mean_attitude_error_deg, 1, "{:.2f} deg"),
            f"{craft.fuel_g:.2f} g",
            shown(craft.fuel_ratio, 1, "{:.2f}"),
        )
        for craft in summary.craft
    ]
    say_table([("Craft", "Mean error", "Max error", "Attitude", "Fuel", "Fuel / ideal"), *rows])
    for fault in summary.faults:
        say(f"{fault.t_s:.1f} s, craft {fault.craft}, {fault.name}: {fault.message}")
    for check in summary.checks:
        if not check.passed:
            say(f"Failed {check.name}: {check.detail}")
    say(f"\n{'PASSED' if summary.passed else 'FAILED'}\n")
