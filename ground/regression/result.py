"""What a regression check found, as data and in words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ground.regression.tolerances import Comparison


@dataclass(frozen=True)
class ScenarioCheck:
    path: Path
    seeds: int
    failures: tuple[str, ...]  # one for each seed that missed a requirement or crashed
    command: str  # repeats the first of those seeds, or else the first of all
    comparisons: tuple[Comparison, ...]  # empty if there was no baseline
    changed_settings: tuple[str, ...]  # since the baseline
    updated: bool  # the baseline has just been written
    duration_s: float

    @property
    def moved(self) -> tuple[Comparison, ...]:
        return tuple(each for each in self.comparisons if each.moved)

    @property
    def as_before(self) -> bool:
        return self.updated or (bool(self.comparisons) and not self.moved)

    @property
    def passed(self) -> bool:
        return self.as_before and not self.failures

    @property
    def requirements_verdict(self) -> str:
        missed = f"{len(self.failures)} of {self.seeds} seeds failed"
        return missed if self.failures else f"{self.seeds} seeds passed"

    @property
    def baseline_verdict(self) -> str:
        if not self.comparisons:
            return "baseline written" if self.updated else "no baseline; write one with --update"
        count = f"{len(self.moved) or 'none'} of {len(self.comparisons)} figures moved"
        return f"{count}; baseline rewritten" if self.updated else count

    def requirements_account(self) -> Iterator[str]:
        yield from self.failures[:3]
        if len(self.failures) > 3:
            yield f"and {len(self.failures) - 3} more seeds"
        if self.failures:
            yield f"To repeat: {self.command}"

    def baseline_account(self) -> Iterator[str]:
        for each in self.moved:
            yield f"{each.figure}: {_movement(each)}"
        if self.moved:
            yield from (f"Setting changed: {text}" for text in self.changed_settings[:10])
            if not self.changed_settings:
                yield "No setting has changed, so the code has."


@dataclass(frozen=True)
class RegressionResult:
    scenarios: tuple[ScenarioCheck, ...]
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.scenarios)

    def to_json(self) -> dict[str, Any]:
        scenarios = [
            asdict(each)
            | {"path": str(each.path), "passed": each.passed}
            | {"moved": [comparison.figure for comparison in each.moved]}
            for each in self.scenarios
        ]
        return {"passed": self.passed, "scenarios": scenarios, "warnings": self.warnings}


def _movement(each: Comparison) -> str:
    if each.now is None:
        return f"was {each.baseline:.4g}, and can no longer be measured"
    change, allowed = f"{each.now - each.baseline:+.3g}", f"{each.tolerance:.3g}"
    if each.baseline:
        change = f"{100 * (each.now / each.baseline - 1):+.1f} %"
        allowed = f"{100 * each.tolerance / abs(each.baseline):.1f} %"
    return f"{each.baseline:.4g} -> {each.now:.4g} ({change}; tolerance {allowed})"
