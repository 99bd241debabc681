from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ground.charts import Chart, HeatMap, Series
from ground.reports.page import Image, Page, Section, Table, Tabs, render_page
from ground.reports.page.thinning import kept_indices
from tests.ground.reports.flights import MARKUP, ReadPage


def page_of(*blocks):
    return ReadPage(render_page(Page("Title", [Section("Heading", blocks)])))


def test_markup_stays_text_in_every_block(marked_up_page):
    html = render_page(marked_up_page)
    page = ReadPage(html)
    assert "img" not in page.tags
    assert "<img src=x" not in html
    assert MARKUP in page.text
    assert page.series(MARKUP, MARKUP)["y"].tolist() == [0, 1, 2]


def test_a_page_needs_no_other_file(marked_up_page):
    sections = [*marked_up_page.sections, Section("Picture", [Image(b"\x89PNG", "Scene")])]
    links = ReadPage(render_page(replace(marked_up_page, sections=sections))).links
    assert "data:image/png;base64,iVBORw==" in links
    assert all(link.startswith(("#", "data:")) for link in links)


def test_what_is_empty_is_left_out_with_its_heading_and_plotly():
    unknown = Chart("Unknown", "x", "y", [Series("a", [0, 1], [np.nan, np.nan])])
    blank = HeatMap("Blank", "x", "y", "z", [0], [0], [[np.nan]])
    blocks = [unknown, Chart("None", "x", "y", []), Table(("a",), []), Tabs({"a": [blank]})]
    html = render_page(Page("Title", [Section("Heading", blocks)]))
    assert "Heading" not in html
    assert len(html) < 50_000


def test_a_name_that_is_not_unicode_can_be_written():
    assert b"caf?" in render_page(Page("caf\udce9", [])).encode()


def test_two_hours_at_100_hz_keep_their_peaks_and_gaps():
    t_s, y = np.arange(720_000) / 100, np.sin(np.arange(720_000) / 5000)
    y[123_457], y[600_001], y[300_000] = 7, -5, np.nan
    shown = page_of(Chart("Long", "t", "y", [Series("a", t_s, y)])).series("Long", "a")
    assert len(shown["y"]) < 4100
    assert shown["x"][np.nanargmax(shown["y"])] == np.float32(1234.57)
    assert (np.nanmax(shown["y"]), np.nanmin(shown["y"])) == (7, -5)
    assert shown["x"][np.isnan(shown["y"])].tolist() == [3000]


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=200), st.integers(4, 50))
def test_thinning_keeps_both_ends_and_both_extremes(values, most):
    kept = kept_indices([np.array(values)], most)
    assert (kept[0], kept[-1]) == (0, len(values) - 1)
    assert {min(values), max(values)} <= {values[i] for i in kept}
    assert len(kept) <= most + 2


def test_a_large_grid_keeps_its_peaks():
    values = np.zeros((3, 5000))
    values[1, 4001], values[2, 17] = 9, -4
    heat = HeatMap("Grid", "x", "y", "z", np.arange(5000), [0, 1, 2], values)
    grid = page_of(heat).charts["Grid"][0]["grid"]
    cells = grid["values"].reshape(3, -1)
    assert cells.shape[1] == len(grid["x"]) <= 600
    assert (cells[1].max(), cells[2].min()) == (9, -4)
    assert abs(grid["x"][cells[1].argmax()] - 4001) < 9


def test_millimetres_on_an_orbit_are_not_rounded_away():
    radius_m = [7e6, 7e6 + 0.001]
    page = page_of(Chart("Orbit", "t", "r", [Series("a", [0, 1], radius_m)]))
    assert page.series("Orbit", "a")["y"].tolist() == radius_m
