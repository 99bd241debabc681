"""Replay a log, and write a page about whatever differs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flight.log.writer import software_version
from ground.analysis.recording import Recording, read_log
from ground.charts import Chart, Series
from ground.outputs import fresh_paths
from ground.reports.page import Block, Notice, Page, Section, Table, Verdict, write_page
from ground.runs.replay import CraftReplay, Divergence, Replay, replay_recording


@dataclass(frozen=True)
class ReplayResult:
    cycles: int  # summed over the craft
    differing_cycles: int
    first_divergence: Divergence | None  # in the pulses
    first_state_divergence: Divergence | None  # in the telemetry, where the cause shows sooner
    complete: bool  # False if the log was cut off
    report: Path | None  # None if there is no difference to plot
    warnings: tuple[str, ...]

    @property
    def identical(self) -> bool:
        return self.first_divergence is None

    def to_json(self) -> dict[str, Any]:
        report = self.report and str(self.report)
        return {"identical": self.identical} | asdict(self) | {"report": report}


def replay_log(
    log: str | Path, overrides: Mapping[str, Any] | None = None, *, out: str | Path | None = None
) -> ReplayResult:
    """`out` is the folder for the page; by default, the log's."""
    recording = read_log(log)
    replay, report = replay_recording(recording, overrides or {}), None
    if not replay.identical:
        [report] = fresh_paths(Path(out or recording.path.parent), "", "replay.html")
        write_page(_page(recording, replay, overrides or {}), report)
    return ReplayResult(
        sum(len(each.pulses) for each in replay.craft),
        sum(int(each.differing.sum()) for each in replay.craft),
        replay.first_divergence,
        replay.first_state_divergence,
        recording.complete,
        report,
        recording.warnings,
    )


def _page(recording: Recording, replay: Replay, overrides: Mapping[str, Any]) -> Page:
    firsts = [each for each in (replay.first_state_divergence, replay.first_divergence) if each]
    overview: list[Block] = [
        *map(_divergence_table, firsts),
        Notice(
            "The inputs are the logged ones throughout. Each cycle shows what the new code would "
            "have commanded there, and not how the craft would then have moved."
        ),
        Table(("Changed key", "Value"), [(key, str(value)) for key, value in overrides.items()]),
        f"Logged by spheres-fsw {recording.contents.software_version}, and replayed by "
        f"{software_version()}.",
    ]
    craft = [Section(f"Craft {each.number}", _plots(each)) for each in replay.craft]
    return Page(
        recording.name,
        [Section("First divergence", overview), *craft],
        kind="Replay",
        subtitle=str(recording.path),
        verdict=Verdict(False, "Diverged"),
    )


def _divergence_table(first: Divergence) -> Table:
    heading = f"{first.t_s:.2f} s, craft {first.craft}", first.what
    return Table(heading, [("Logged", first.logged), ("Replayed", first.replayed)])


def _plots(replay: CraftReplay) -> list[Block]:
    old, new, t_s = replay.logged_telemetry, replay.telemetry, replay.telemetry.t_s
    thrusters = [str(i) for i in range(replay.pulses.length_ms.shape[1])]
    differences = (
        (
            "Pulse length, by thruster",
            "ms",
            replay.pulses.length_ms - replay.logged_pulses.length_ms,
            thrusters,
        ),
        ("Demanded force", "mN", 1000 * (new.force_n - old.force_n), "xyz"),
        ("Demanded torque", "mN m", 1000 * (new.torque_n_m - old.torque_n_m), "xyz"),
        (
            "Estimated position",
            "mm",
            1000 * (new.estimate.position_m - old.estimate.position_m),
            "xyz",
        ),
    )
    plots: list[Block] = []
    for title, unit, columns, names in differences:
        series = [
            Series(name, t_s, column, style="steps")
            for name, column in zip(names, np.asarray(columns).T, strict=True)
            if column.any()
        ]
        if series:
            plots.append(Chart(title, "Time (s)", f"Replayed less logged ({unit})", series))
    return plots
