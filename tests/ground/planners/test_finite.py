from math import inf, nan
from types import SimpleNamespace

import numpy as np
import pytest

from flight.errors import InputError
from flight.guidance.profile import Profile
from ground.charts import Chart, HeatMap, Series
from ground.planners import Plan, PlanParameters, catalogue, make_plan
from ground.planners.rehearsal import Study
from ground.planners.tracks import TrackBuilder


def still(x_m=0.0, windows_s=()):
    return Profile((TrackBuilder((x_m, 0, 0)).hold(1.0).build(),), windows_s)


def chart(x, y):
    return Chart("Drift", "x (m)", "y (m)", [Series("One", x, y)])


@pytest.fixture
def guarded(configure, monkeypatch):
    def guarded(result):
        monkeypatch.setattr(
            catalogue, "_planner", lambda _: SimpleNamespace(plan=lambda *_: result)
        )
        return make_plan(PlanParameters(kind="test"), configure(), for_flight=False)

    return guarded


@pytest.mark.parametrize(
    ("result", "culprit"),
    [
        (lambda: Plan(still(), {"gain": np.float64(nan)}), "figure gain"),
        (lambda: Study(None, {"modes": [{"rates": [[1.0], [-inf]]}]}), "figure modes"),
        (lambda: Study(None, charts=[chart([0, inf], [1, 2])]), 'chart "Drift"'),
        (lambda: Study(None, charts=[chart([0, 1], [nan, nan])]), 'chart "Drift"'),
        (lambda: Study(None, charts=[HeatMap("Map", *"xyv", [0], [0], [[inf]])]), 'chart "Map"'),
        (lambda: Plan(still(nan)), "profile"),
        (lambda: Plan(still(windows_s=((0.0, nan),))), "profile"),
    ],
)
def test_no_planner_gets_an_undefined_number_out(guarded, result, culprit):
    with pytest.raises(InputError, match=f"^plan: the {culprit} came out infinite or undefined"):
        guarded(result())


def test_gaps_in_a_line_and_figures_that_are_not_numbers_pass(guarded):
    figures = {"case": "A", "least_m": None, "stable": True, "ragged": [[1.0], [2.0, 3.0]]}
    charts = [chart([0, nan, 2], [1, nan, 3]), chart(["a", "b"], [1, 2])]
    assert guarded(Study(None, figures, charts)).figures == figures
