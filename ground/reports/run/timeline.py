"""When things happened: phases, observations, and faults with their responses."""

from collections import defaultdict

from flight.messages import Phase
from ground.analysis.summary import FaultSummary
from ground.reports.page import Block, Lane, Section, Span, Table, Timeline
from ground.reports.run.view import RunView

_MOST_FAULTS = 300
_RESPONSES = {"continue": "flew on", "shut_valves": "shut the valves"}


def timeline_section(run: RunView) -> Section:
    alike: dict[tuple[Span, ...], list[int]] = defaultdict(list)
    for craft in run.craft:
        alike[craft.phases].append(craft.flight.number)
    lanes = [Lane(_craft_names(numbers, len(run.craft)), spans) for spans, numbers in alike.items()]
    if run.observations:
        lanes.append(Lane("Observations", run.observations))
    faults = run.summary.faults[:_MOST_FAULTS]
    if faults:
        marks = [Span(each.t_s, each.t_s, f"{each.name}, craft {each.craft}") for each in faults]
        lanes.append(Lane("Faults", marks))
    rows = [
        (
            f"{each.t_s:.2f}\u00a0s, craft\u00a0{each.craft}",
            f"{each.name}: {_response_text(run, each)}",
            each.message,
        )
        for each in faults
    ]
    more = len(run.summary.faults) - len(faults)
    caption = f"{more} later faults are left out; `spheres export` lists all." if more else ""
    table = Table(("When", "Fault and response", "Message"), rows, caption)
    listing: Block = table if rows else "No fault was raised."
    return Section("Timeline", [Timeline(lanes, run.end_s), listing])


def _response_text(run: RunView, fault: FaultSummary) -> str:
    """A craft that is told to stop may not be able to."""
    if fault.response != "stop":
        return _RESPONSES.get(fault.response, fault.response)
    craft = next(each for each in run.craft if each.flight.number == fault.craft)
    if craft.ending and not craft.ending.at_rest:
        return "gave up, and did not come to rest"
    held = craft.ending and craft.flight.telemetry.phase[-1] == Phase.STOP
    return "braked and held" if held else "gave up"


def _craft_names(numbers: list[int], count: int) -> str:
    return "Every craft" if 1 < count == len(numbers) else f"Craft {', '.join(map(str, numbers))}"
