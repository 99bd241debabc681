"""Blocks as HTML. All text is escaped here, and nowhere else."""

import base64
import json
import math
import re
from collections.abc import Sequence
from html import escape
from typing import Any, assert_never

from ground.charts import Chart, HeatMap
from ground.reports.page.blocks import (
    Block,
    Code,
    Folded,
    Image,
    Notice,
    Playback,
    Plot,
    Span,
    Table,
    Tabs,
    Tiles,
    Timeline,
    Verdict,
)
from ground.reports.page.chart_data import chart_data

_NUMBER = re.compile(r"-|[-+]?\d[\d.,e+-]*( ?\S{1,6})?")


def blocks_html(blocks: Sequence[Block]) -> str:
    inner = "\n".join(filter(None, map(_block, blocks)))
    return inner and f'<div class="blocks">{inner}</div>'


def badge(verdict: Verdict) -> str:
    return (
        f'<span class="badge {"good" if verdict.passed else "bad"}">{escape(verdict.text)}</span>'
    )


def _block(block: Block) -> str:
    match block:
        case str():
            return block and f"<p>{escape(block)}</p>"
        case Notice():
            return f'<p class="notice{" warning" * block.warning}">{escape(block.text)}</p>'
        case Tiles():
            return _tiles(block)
        case Table():
            return _table(block)
        case Code():
            return _code(block)
        case Image():
            source = _data_url("image/png", block.png)
            return _figure(block, "third", f'<img alt="{escape(block.title)}" src="{source}">')
        case Chart() | HeatMap():
            return _plot(Plot(block))
        case Plot():
            return _plot(block)
        case Timeline():
            return _timeline(block)
        case Playback():
            scene = _json_script(block.scene)
            return f'<div><div class="playback">{scene}</div>{_caption(block)}</div>'
        case Tabs():
            return _tabs(block)
        case Folded():
            inner = blocks_html(block.blocks)
            return inner and f"<details><summary>{escape(block.title)}</summary>{inner}</details>"
        case _:
            assert_never(block)


def _tiles(block: Tiles) -> str:
    inner = "".join(
        f"<div><span>{escape(label)}</span><b>{escape(value)}</b><small>{escape(note)}</small></div>"
        for label, value, note in block.tiles
    )
    return inner and f'<div class="tiles">{inner}</div>'


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    numeric = [
        place > 0 and all(isinstance(cell, str) and _NUMBER.fullmatch(cell) for cell in column)
        for place, column in enumerate(zip(*table.rows, strict=True))
    ]

    def row(cells: Sequence[str | Verdict], tag: str) -> str:
        starts = [f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric]
        texts = [escape(cell) if isinstance(cell, str) else badge(cell) for cell in cells]
        inner = "".join(f"{start}{text}</{tag}>" for start, text in zip(starts, texts, strict=True))
        return f"<tr>{inner}</tr>"

    head = f"<thead>{row(table.header, 'th')}</thead>" if table.header else ""
    body = "\n".join(row(cells, "td") for cells in table.rows)
    return f'<div><div class="table"><table>{head}{body}</table></div>{_caption(table)}</div>'


def _code(code: Code) -> str:
    link = ""
    if name := escape(code.file_name):
        target = _data_url("application/octet-stream", code.text.encode(errors="replace"))
        link = f'<a download="{name}" href="{target}">Save as {name}</a>'
    return f"<div>{link}<pre>{escape(code.text)}</pre></div>"


def _plot(plot: Plot) -> str:
    if (data := chart_data(plot)) is None:
        return ""
    shape = " square" * (plot.figure.equal_axes or bool(data.get("zLabel")))
    inner = f'{_json_script(data)}<div class="key"></div><div class="chart{shape}"></div>'
    return _figure(plot.figure, plot.width, inner)


def _figure(block: Chart | HeatMap | Image, width: str, inner: str) -> str:
    title = f"<h3>{escape(block.title)}</h3>"
    return f'<figure class="{escape(width)}">{title}{inner}{_caption(block)}</figure>'


def _caption(block: Chart | HeatMap | Image | Table | Playback) -> str:
    return block.caption and f'<p class="caption">{escape(block.caption)}</p>'


def _timeline(timeline: Timeline) -> str:
    percent_per_s = 100 / timeline.end_s

    def bar(span: Span) -> str:
        start_s, end_s, label = span.start, span.end, escape(span.label)
        place = (
            f"left:{start_s * percent_per_s:.3f}%;width:{(end_s - start_s) * percent_per_s:.3f}%"
        )
        if end_s > start_s:
            hint = f"{label}, {start_s:.1f} to {end_s:.1f} s"
            return f'<i class="{escape(span.tone)}" style="{place}" title="{hint}">{label}</i>'
        return f'<i class="mark" style="{place}" title="{label}, {start_s:.1f} s"></i>'

    lanes = "".join(
        f"<span>{escape(lane.name)}</span><div>{''.join(map(bar, lane.spans))}</div>"
        for lane in timeline.lanes
    )
    decade_s = 10 ** math.floor(math.log10(timeline.end_s / 6))
    step_s = next(m * decade_s for m in (1, 2, 5, 10, 20) if timeline.end_s <= 6 * m * decade_s)
    ticks = "".join(
        f'<small style="left:{n * step_s * percent_per_s:.3f}%">{n * step_s:g}</small>'
        for n in range(int(timeline.end_s / step_s) + 1)
    )
    tones = {s.label: s.tone for lane in timeline.lanes for s in lane.spans if s.end > s.start}
    key = "".join(
        f'<span><i class="{escape(tone)}"></i>{escape(label)}</span>'
        for label, tone in tones.items()
    )
    axis = f'<span>Time (s)</span><div class="ticks">{ticks}</div>'
    return f'<div class="timeline">{lanes}{axis}<div class="key">{key}</div></div>'


def _tabs(tabs: Tabs) -> str:
    panels = {name: html for name, blocks in tabs.panels.items() if (html := blocks_html(blocks))}
    if len(panels) < 2:
        return "".join(panels.values())
    buttons = "".join(
        f'<button aria-pressed="{str(place == 0).lower()}">{escape(name)}</button>'
        for place, name in enumerate(panels)
    )
    bodies = "".join(
        f"<div{' hidden' * (place > 0)}>{html}</div>" for place, html in enumerate(panels.values())
    )
    return f'<div class="tabs"><div class="choices">{buttons}</div>{bodies}</div>'


def _json_script(data: Any) -> str:
    # With no "<" in it, no text can end the element early.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f'<script type="application/json">{text}</script>'


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
