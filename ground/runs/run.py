"""Plan, upload, fly, log and report."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from flight.errors import InputError
from ground.analysis.recording import Recording, read_log
from ground.analysis.summary import Summary, summarise
from ground.outputs import fresh_paths, removed_if_empty
from ground.planners import Plan
from ground.reports.logs import write_run_report
from ground.reports.run.view import RunView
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
    warnings: tuple[str, ...]  # the plan's, then the run's own

    @property
    def passed(self) -> bool:
        return self.summary.passed

    def to_json(self) -> dict[str, Any]:
        files = {"log": str(self.log), "report": str(self.report)}
        words = {"notes": self.plan.notes, "warnings": list(self.warnings)}
        return self.summary.to_json() | files | {"seed": self.seed} | words


class Onlooker(Protocol):
    """Is told of each step as it ends, so that a failure in a later one loses nothing."""

    def planned(self, plan: Plan) -> None: ...

    def flown(self, summary: Summary, warnings: list[str]) -> None: ...


def run_scenario(
    scenario: Scenario,
    seed: int | None = None,
    out: Path | None = None,
    serial: "SerialLink | None" = None,
    onlooker: Onlooker | None = None,
) -> RunResult:
    """In the simulator, or with `serial` through flight processes and boards."""
    seed = checked_seed(scenario, seed)
    if not serial:
        require_no_wired_faults(scenario)
    with compiling_meanwhile():
        mission = Mission.prepare(scenario)
    if onlooker:
        onlooker.planned(mission.plan)
    log, report = fresh_paths(out, scenario.name, "run.mcap", "report.html")
    with removed_if_empty(None if out else log.parent):
        if serial:
            from ground.runs.serial import fly_serial_to_log

            fly_serial_to_log(mission, seed, log, serial)
        else:
            simulate_to_log(mission, seed, log)
    recording = read_log(log)
    summary = summarise(recording.flights, recording.profile, recording.settings, mission.ideal_n_s)
    view = RunView(recording, summary)
    warnings = [text for text in view.warnings if text not in mission.plan.warnings]
    warnings += _faults_never_injected(scenario, recording)
    if onlooker:
        onlooker.flown(summary, warnings)
    try:
        write_run_report(view, report)
    except InputError as error:
        raise InputError(f"{error}. The log is kept: `spheres report {log}` tries again") from None
    return RunResult(summary, mission.plan, seed, log, report, (*mission.plan.warnings, *warnings))


def _faults_never_injected(scenario: Scenario, recording: Recording) -> list[str]:
    """A run that passes without its fault has shown nothing about it."""
    end_s = max(flight.telemetry.t_s.max(initial=0.0) for flight in recording.flights)
    return [
        f"fault[{i}].t_s: the run ended at {end_s:g} s, before this fault at {fault.t_s:g} s"
        for i, fault in enumerate(scenario.settings.fault)
        if fault.t_s > end_s
    ]
