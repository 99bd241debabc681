"""When things happened: phases, observations, and faults with their responses."""

from collections import defaultdict

from ground.reports.page import Block, Lane, Section, Span, Table, Timeline
from ground.reports.run.view import RunView

_MOST_FAULTS = 300
_RESPONSES = {"continue": "flew on", "stop": "braked and held", "shut_valves": "shut the valves"}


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
            f"{each.name}: {_RESPONSES.get(each.response, each.response)}",
            each.message,
        )
        for each in faults
    ]
    more = len(run.summary.faults) - len(faults)
    caption = f"{more} later faults are left out; `spheres export` lists all." if more else ""
    table = Table(("When", "Fault and response", "Message"), rows, caption)
    listing: Block = table if rows else "No fault was raised."
    return Section("Timeline", [Timeline(lanes, run.end_s), listing])


def _craft_names(numbers: list[int], count: int) -> str:
    return "Every craft" if 1 < count == len(numbers) else f"Craft {', '.join(map(str, numbers))}"
