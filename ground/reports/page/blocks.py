"""What a page is made of. Every string is plain text, never markup."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

from ground.charts import Figure


class Verdict(NamedTuple):
    """As a table's cell, it is a badge."""

    passed: bool
    text: str


@dataclass(frozen=True)
class Notice:
    text: str
    warning: bool = False


class Tile(NamedTuple):
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Tiles:
    """Headline figures."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Table:
    """Columns of numbers are set flush right. With no rows, the table is left out."""

    header: Sequence[str]  # may be empty
    rows: Sequence[Sequence[str | Verdict]]
    caption: str = ""


@dataclass(frozen=True)
class Code:
    text: str
    file_name: str = ""  # offers the text as a file to save


@dataclass(frozen=True)
class Image:
    png: bytes
    title: str
    caption: str = ""


class Span(NamedTuple):
    start: float
    end: float
    label: str
    tone: str = "grey"  # or blue, pale, violet, green, amber, red


class Band(NamedTuple):
    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike


@dataclass(frozen=True)
class Plot:
    """A figure with extras. A bare Figure is a block too; one with no data is left out."""

    figure: Figure
    width: Literal["third", "half", "full"] = "half"
    band: Band | None = None
    spans: Sequence[Span] = ()  # shaded stretches of x
    marks: Sequence[float] = ()  # red lines at these x
    most_points: int = 20_000  # in all of its lines


class Lane(NamedTuple):
    name: str
    spans: Sequence[Span]  # one with no length is a mark


@dataclass(frozen=True)
class Timeline:
    lanes: Sequence[Lane]
    end_s: float


@dataclass(frozen=True)
class Playback:
    scene: Mapping[str, Any]  # as assets/playback.js reads it
    caption: str = ""


@dataclass(frozen=True)
class Tabs:
    """One of several lists of blocks at a time, chosen by name."""

    panels: Mapping[str, Sequence["Block"]]


@dataclass(frozen=True)
class Folded:
    """Hidden until its title is clicked."""

    title: str
    blocks: Sequence["Block"]


Text = str | Notice | Tiles | Table | Code  # a str is a paragraph
Picture = Figure | Plot | Image | Timeline | Playback
Block = Text | Picture | Tabs | Folded


@dataclass(frozen=True)
class Section:
    """It is left out if nothing in it has anything to show."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    kind: str = ""  # above the title, as in "Run report"
    subtitle: str = ""
    verdict: Verdict | None = None
