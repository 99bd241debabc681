"""Fly a folder of scenarios, and judge each against its requirements and its baseline."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from flight.config.textfile import read_toml
from flight.errors import InputError
from ground.campaigns.cases import Case, Cases, anchored
from ground.campaigns.commands import run_command
from ground.campaigns.flying import Flown, Flyer
from ground.campaigns.pool import MAX_WORKERS, LocalPool, usable_cores
from ground.campaigns.settings import require_within
from ground.regression.baseline import (
    MAX_SEEDS,
    SUFFIX,
    Baseline,
    UnreadableBaseline,
    baseline_path,
    read_baseline,
    settings_of,
    write_baseline,
)
from ground.regression.figures import measure
from ground.regression.junit import require_replaceable, write_junit
from ground.regression.result import RegressionResult, ScenarioCheck
from ground.regression.tolerances import NUDGES, compare, expectations
from ground.scenarios.scenario import MAX_SEED, load_scenario
from sim.settings import true_vehicle

_USUAL_SEEDS = 16


def check_regression(
    *paths: str | Path,
    update: bool = False,
    seeds: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    junit: str | Path | None = None,
    workers: int | None = None,
    progress: Callable[[ScenarioCheck], None] | None = None,
) -> RegressionResult:
    """`paths` are scenario files, or folders of them.

    With `update`, each scenario that meets its requirements gets a new baseline, over `seeds`.
    """
    require_within("seeds", seeds, 1, MAX_SEEDS)
    require_within("workers", workers, 1, MAX_WORKERS)
    if update and overrides:
        raise InputError("--set: does not go with --update; a baseline is of the file as it is")
    if seeds and not update:
        raise InputError("--seeds: goes only with --update; a check flies its baseline's seeds")
    if junit:
        require_replaceable(Path(junit))
    files = list(dict.fromkeys(file for path in paths for file in _scenario_files(Path(path))))
    if not files:
        raise InputError("name a scenario file, or a folder of them")
    # All are read and planned before any flies, so that bad input changes nothing.
    ready = [(_flyer(file, overrides), _baseline(file, update)) for file in files]
    checks = []
    for flyer, baseline in ready:
        with closing(LocalPool(flyer, workers or usable_cores())) as pool:
            count = seeds or (baseline.seeds if baseline else _USUAL_SEEDS)
            checks.append(_check(flyer.cases, pool, baseline, count, update))
        if progress:
            progress(checks[-1])
    orphans = [text for path in paths for text in _orphans(Path(path))]
    result = RegressionResult(tuple(checks), tuple(orphans))
    if junit:
        write_junit(result, Path(junit))
    return result


def _scenario_files(path: Path) -> list[Path]:
    if not path.is_dir():
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        return [path]
    found = sorted(each for each in path.glob("[!.]*") if each.suffix.lower() == ".toml")
    if scenarios := [each for each in found if "mass_kg" not in read_toml(each)]:  # not vehicles
        return scenarios
    raise InputError(f"{path}: has no scenario files; make one with `spheres init`")


def _orphans(folder: Path) -> Iterator[str]:
    if folder.is_dir():
        owned = set(map(baseline_path, _scenario_files(folder)))
        for path in sorted(set(folder.glob(f"*{SUFFIX}")) - owned):
            yield f"{path}: has no scenario any more, so it was not checked"


def _flyer(file: Path, overrides: Mapping[str, Any] | None) -> Flyer:
    scenario = anchored(load_scenario(file, overrides))
    if scenario.settings.campaign.vary:
        scenario = scenario.changed({"campaign.vary": []})
    flyer = Flyer(Cases(scenario, scenario.settings.seed), measure)
    flyer.warm_up()
    return flyer


def _baseline(file: Path, update: bool) -> Baseline | None:
    try:
        return read_baseline(path) if (path := baseline_path(file)).exists() else None
    except UnreadableBaseline as error:
        if update:
            return None
        raise InputError(f"{error}; restore it, or replace it with --update") from None


def _check(
    cases: Cases, pool: LocalPool, baseline: Baseline | None, count: int, update: bool
) -> ScenarioCheck:
    began_s, scenario, settings = time.monotonic(), cases.scenario, settings_of(cases)
    seeds = [(cases.seed + i) % (MAX_SEED + 1) for i in range(count)]
    flown = list(pool.fly(Case(0, seed, {}, {}) for seed in seeds))
    failed, runs = [each for each in flown if each.outcome != "passed"], [f.figures for f in flown]
    if updated := update and not failed:
        mass_kg = true_vehicle(scenario.settings, scenario.settings.sim).mass_kg
        nudges = [{"sim.vehicle.mass_kg": mass_kg * (1 + nudge)} for nudge in NUDGES]
        nudged = pool.fly(Case(0, seed, {}, nudge) for nudge in nudges for seed in seeds)
        figures = expectations(runs, [each.figures for each in nudged])
        new = Baseline(format_version=1, seeds=count, figures=figures, settings=settings)
        write_baseline(baseline_path(scenario.path), new)
    return ScenarioCheck(
        path=scenario.path,
        seeds=count,
        failures=tuple(map(_failure, failed)),
        command=run_command(scenario, (failed or flown)[0].case),
        comparisons=compare(baseline.figures, runs) if baseline else (),
        changed_settings=tuple(_changes(baseline.settings, settings)) if baseline else (),
        updated=updated,
        duration_s=time.monotonic() - began_s,
    )


def _failure(flown: Flown) -> str:
    causes = [f"{check.name} ({check.detail})" for check in flown.failed_checks]
    return (
        f"Seed {flown.case.seed} {flown.outcome}: {', '.join(filter(None, [flown.error, *causes]))}"
    )


def _changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    for key in {**before, **now}:
        if (was := before.get(key, "not set")) != (value := now.get(key, "not set")):
            yield f"{key}: {was!s:.60} -> {value!s:.60}"
