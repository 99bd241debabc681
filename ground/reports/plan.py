"""Plan a scenario, and write its profile and a page about it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flight.log.writer import software_version
from ground.outputs import fresh_paths
from ground.planners import Plan
from ground.planners.profile_file import write_profile
from ground.reports.configuration import configuration_block, flattened
from ground.reports.page import Block, Notice, Page, Section, Table, Tile, Tiles, write_page
from ground.reports.wording import figure_rows, value_text
from ground.runs.mission import plan_scenario
from ground.scenarios.scenario import Scenario, as_scenario

_LONGEST_TILE = 16  # characters; longer values go in a table


@dataclass(frozen=True)
class PlanResult:
    plan: Plan
    profile: Path | None  # None for a study that cannot be rehearsed
    report: Path

    def to_json(self) -> dict[str, Any]:
        files = {"profile": self.profile and str(self.profile), "report": str(self.report)}
        return (
            self.plan.figures | files | {"notes": self.plan.notes, "warnings": self.plan.warnings}
        )


def write_plan(scenario: Scenario | str | Path, *, out: str | Path | None = None) -> PlanResult:
    """`out` is a folder; by default, a new one under runs/. The plan may outdo the vehicle."""
    scenario = as_scenario(scenario)
    plan = plan_scenario(scenario, for_flight=False)
    folder = None if out is None else Path(out)
    profile, report = fresh_paths(folder, scenario.name, "profile.json", "plan.html")
    if plan.profile.craft:
        write_profile(plan.profile, profile)
    write_page(plan_page(scenario, plan), report)
    return PlanResult(plan, profile if plan.profile.craft else None, report)


def plan_page(scenario: Scenario, plan: Plan) -> Page:
    config, (figures, of_rehearsal) = scenario.resolved(), plan.figures_by_size()
    overview: list[Block] = [
        *(Notice(warning, warning=True) for warning in plan.warnings),
        *_figure_blocks(figures),
        *map(Notice, plan.notes),
    ]
    windows = [
        (str(number), f"{start_s:.2f}", f"{end_s:.2f}")
        for number, (start_s, end_s) in enumerate(plan.profile.observations_s)
    ]
    keys = [(key, value_text(value)) for key, value in flattened(config["plan"])]
    return Page(
        scenario.name,
        kind="Plan",
        subtitle=scenario.settings.description,
        sections=[
            Section("Figures", overview),
            Section("Rehearsal", _figure_blocks(of_rehearsal)),
            Section("Charts", plan.charts),
            Section("Observations", [Table(("Window", "Start (s)", "End (s)"), windows)]),
            Section(
                "Provenance",
                [
                    f"Planned by spheres-fsw {software_version()}. Nothing here has been flown.",
                    Table(("Key of [plan]", "Value"), keys),
                    configuration_block(config),
                ],
            ),
        ],
    )


def _figure_blocks(figures: dict[str, Any]) -> list[Block]:
    rows = figure_rows(figures)
    return [
        Tiles([Tile(*row) for row in rows if len(row[1]) <= _LONGEST_TILE and row[1] != "-"]),
        Table((), [row for row in rows if len(row[1]) > _LONGEST_TILE]),
    ]
