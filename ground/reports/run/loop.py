"""Timing of the flight process, which only a run over a link logs."""

import numpy as np

from flight.compiled.records import Record
from flight.log.encoding import rows_from_json
from ground.charts import Chart
from ground.reports.page import Section, Table
from ground.reports.run.view import TIME, RunView
from ground.reports.wording import shown

_HEADER = ("Craft", "Median loop", "Longest loop", "Longest round trip", "Overruns", "Bad frames")


class _Timing(Record):
    """The part of the log's `loop` topic that is shown."""

    t_us: int
    loop_time_us: int
    board_latency_us: int
    overruns: int
    board_discarded: int


def loop_section(run: RunView) -> Section:
    loops, trips, rows = [], [], []
    for craft in run.craft:
        messages = run.recording.contents.messages(craft.flight.number, "loop")
        if not messages:
            continue
        cycles = rows_from_json(_Timing, messages)
        loop_ms, trip_ms = cycles.loop_time_us / 1000, cycles.board_latency_us / 1000
        trip_ms = np.where(trip_ms.any(), trip_ms, np.nan)  # in lockstep, none is measured
        loops.append(craft.series(cycles.t_us / 1e6, loop_ms))
        trips.append(craft.series(cycles.t_us / 1e6, trip_ms))
        times = (
            shown(ms, "{:.2f} ms") for ms in (np.median(loop_ms), loop_ms.max(), trip_ms.max())
        )
        counts = (str(cycles.overruns[-1]), str(cycles.board_discarded[-1]))
        rows.append((str(craft.flight.number), *times, *counts))
    caption = (
        "From gathering the samples to sending the pulses. "
        f"The period is {run.recording.settings.period_ms} ms."
    )
    charts = (
        Chart("Loop time", TIME, "Loop time (ms)", loops, caption=caption),
        Chart("Link latency", TIME, "Round trip to the board (ms)", trips),
    )
    return Section("Timing", [Table(_HEADER, rows), *map(run.against_time, charts)])
