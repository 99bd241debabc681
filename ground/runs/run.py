"""Plan, upload, fly, log and report."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ground.analysis.recording import read_log
from ground.analysis.summary import Summary, summarise
from ground.outputs import fresh_paths
from ground.planners import Plan
from ground.reports.logs import write_run_report
from ground.runs.mission import Mission
from ground.runs.simulated import require_no_wired_faults, simulate_to_log
from ground.runs.warm_up import compiling_meanwhile
from ground.scenarios.scenario import Scenario, checked_seed

if TYPE_CHECKING:
    from ground.runs.serial import SerialLink


@dataclass(frozen=True)
class RunResult:
    summary: Summary
    plan: Plan
    seed: int
    log: Path
    report: Path

    @property
    def passed(self) -> bool:
        return self.summary.passed

    def to_json(self) -> dict[str, Any]:
        files = {"log": str(self.log), "report": str(self.report)}
        return self.summary.to_json() | files | {"seed": self.seed, "notes": self.plan.notes}


def run_scenario(
    scenario: Scenario,
    seed: int | None = None,
    out: Path | None = None,
    serial: "SerialLink | None" = None,
) -> RunResult:
    """In the simulator, or with `serial` through flight processes and boards."""
    seed = checked_seed(scenario, seed)
    if not serial:
        require_no_wired_faults(scenario)
    with compiling_meanwhile():
        mission = Mission.prepare(scenario)
    log, report = fresh_paths(out, scenario.name, "run.mcap", "report.html")
    if serial:
        from ground.runs.serial import fly_serial_to_log

        fly_serial_to_log(mission, seed, log, serial)
    else:
        simulate_to_log(mission, seed, log)
    recording = read_log(log)
    summary = summarise(recording.flights, recording.profile, recording.settings, mission.ideal_n_s)
    write_run_report(recording, summary, report)
    return RunResult(summary, mission.plan, seed, log, report)
