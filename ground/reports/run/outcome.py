"""The verdict, its checks, and the figures behind them."""

from collections.abc import Iterator
from typing import NamedTuple

from ground.analysis.endings import ending_text
from ground.analysis.summary import Summary
from ground.reports.page import Block, Folded, Notice, Section, Table, Tile, Tiles, Verdict
from ground.reports.run.view import RunView
from ground.reports.wording import name_and_unit, sentence, shown


class Measure(NamedTuple):
    key: str  # in CraftSummary
    label: str
    form: str
    factor: float = 1.0

    def worst(self, summary: Summary) -> str:
        values = [value for each in summary.craft if (value := getattr(each, self.key)) is not None]
        measured = any(each.mean_error_m is not None for each in summary.craft)
        return shown(max(values) if values and measured else None, self.form, self.factor)


HEADLINES = (
    Measure("mean_error_m", "Mean error", "{:.1f} mm", 1000),
    Measure("max_error_m", "Largest error", "{:.1f} mm", 1000),
    Measure("mean_attitude_error_deg", "Mean angle error", "{:.2f} deg"),
    Measure("fuel_g", "Fuel", "{:.2f} g"),
    Measure("fuel_ratio", "Fuel / ideal", "{:.2f}"),
)
MEASURES = (
    *HEADLINES,
    Measure("gauge_fuel_g", "Fuel by gauge", "{:.2f} g"),
    Measure("ideal_fuel_g", "Ideal fuel", "{:.2f} g"),
    Measure("impulse_n_s", "Impulse", "{:.3f} N s"),
    Measure("saturated_cycles", "Saturated cycles", "{:.0f}"),
)


def verdict(passed: bool) -> Verdict:
    return Verdict(passed, "Passed" if passed else "Failed")


def run_verdict(summary: Summary) -> Verdict:
    return Verdict(summary.passed, summary.verdict)


def outcome_section(run: RunView) -> Section:
    summary = run.summary
    checks = [
        (_check_name(each.name), verdict(each.passed), each.detail[:1].upper() + each.detail[1:])
        for each in summary.checks
    ]
    per_craft = [
        (str(craft.number), *(shown(getattr(craft, m.key), m.form, m.factor) for m in MEASURES))
        for craft in summary.craft
    ]
    blocks: list[Block] = [
        *(Notice(text, warning=True) for text in (*caveats(run), *_first_fault(summary))),
        Tiles(list(_tiles(summary))),
        Table(("Check", "Result", "Detail"), checks),
        Table(("Craft", "Fuel in all", "How it ended"), list(_endings(run))),
        Folded(
            "Figures for each craft", [Table(("Craft", *(m.label for m in MEASURES)), per_craft)]
        ),
    ]
    return Section("Outcome", blocks)


def caveats(run: RunView) -> Iterator[str]:
    """What a reader must know before trusting the figures."""
    header = run.recording.contents.header
    if not run.recording.complete:
        yield "The log is cut off or damaged, and was read up to its last whole record."
    if not run.craft:
        return
    if not run.summary.from_truth:
        yield (
            "This log has no truth. Paths and errors are the estimate's, so they leave out the "
            "error of the estimate itself, and fuel is by the craft's own gauge."
        )
    if all(craft.profile_start_s is None for craft in run.craft):
        yield "The maneuver never began, so there are no figures for its errors and fuel."
    elif not all(craft.completed for craft in run.summary.craft):
        yield "The run was not completed. Figures cover what was flown; ideal fuel, the whole plan."
    if len(header.craft) < header.craft_count:
        yield f"This log holds {len(header.craft)} of the formation's {header.craft_count} craft."
    yield from map(sentence, run.warnings)


def _endings(run: RunView) -> Iterator[tuple[str, str, str]]:
    for craft, figures in zip(run.craft, run.summary.craft, strict=True):
        text = ending_text(craft.flight, craft.ending, run.recording.settings)
        text = text.removeprefix(f"craft {figures.number} ")
        yield str(figures.number), f"{figures.total_fuel_g:.2f} g", text.capitalize()


def _first_fault(summary: Summary) -> Iterator[str]:
    if summary.faults:
        first, count = summary.faults[0], len(summary.faults)
        opening = "One fault" if count == 1 else f"{count} faults; the first"
        yield f"{opening}, on craft {first.craft} at {first.t_s:.1f} s: {first.message}"


def _tiles(summary: Summary) -> Iterator[Tile]:
    several = len(summary.craft) > 1
    note = "worst in maneuver" if several else "in the maneuver"
    for measure in HEADLINES:
        if (value := measure.worst(summary)) != "-":
            yield Tile(measure.label, value, note)
    if summary.craft:
        total_g = max(craft.total_fuel_g for craft in summary.craft)
        yield Tile("Fuel in all", f"{total_g:.2f} g", "worst, " * several + "whole run")
    if summary.mean_baseline_error_m is not None:
        mean = shown(summary.mean_baseline_error_m, "{:.1f} mm", 1000)
        yield Tile(
            "Baseline error", mean, shown(summary.max_baseline_error_m, "mean; max {:.1f} mm", 1000)
        )
    if summary.min_separation_m is not None:
        yield Tile("Least separation", f"{summary.min_separation_m:.3f} m", "whole run")


def _check_name(key: str) -> str:
    name, unit = name_and_unit(key)
    return f"{name} ({unit})" if unit else name
