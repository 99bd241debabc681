import pytest

from ground.charts import Chart, HeatMap, Series
from ground.reports import page
from tests.ground.reports.flights import MARKUP, fly


@pytest.fixture(scope="session")
def log(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("flown") / "run.mcap")


@pytest.fixture
def marked_up_page():
    """Every kind of block, with markup wherever text can go."""
    text, x = MARKUP, [0, 1, 2]
    span, verdict = page.Span(0, 1, text, "green"), page.Verdict(False, text)
    lines = [Series(text, x, x), Series("other", x, x, style="steps")]
    blocks = [
        text,
        page.Notice(text),
        page.Tiles([page.Tile(text, text, text)]),
        page.Table((text, text), [(text, verdict)], text),
        page.Code(text, text),
        page.Timeline([page.Lane(text, [span, page.Span(1, 1, text)])], 2.0),
        page.Plot(
            Chart(text, text, text, lines, caption=text),
            band=page.Band(text, x, x, x),
            spans=[span],
            marks=[1.0],
        ),
        Chart("Bars", text, text, [Series(text, [text, "b"], [1, 2], style="bars")]),
        Chart("Solid", text, text, [Series(text, x, x, x)], z_label=text, equal_axes=True),
        HeatMap("Grid", text, text, text, x, x, [x, x, x]),
        page.Tabs({text: [text], "other": [page.Folded(text, [text])]}),
    ]
    return page.Page(text, [page.Section(text, blocks)], text, text, verdict)
