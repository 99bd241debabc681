import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.errors import InputError
from ground import planners
from ground.planners import KINDS, catalogue, parameter_table, parse_plan

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("kind", ["spiral", "stop-and-stare", "drift-through"])
def test_shipped_scenarios_plan_cleanly(plan, kind):
    table = tomllib.loads((ROOT / f"config/scenarios/{kind}.toml").read_text())["plan"]
    result = plan(**table)
    assert table["kind"] == kind
    assert (result.profile.craft, result.figures["duration_s"]) == (2, 120)
    assert {"min_duration_s", "thrust_fraction", "dv_axes_m_s"} < set(result.figures)
    assert {type(value) for value in result.figures.values()} == {float}
    assert json.loads(json.dumps(result.figures, allow_nan=False)) == result.figures
    assert not result.warnings and not result.notes
    assert [chart.title for chart in result.charts] == ["Planned paths", "Speed", "Acceleration"]
    assert (result.charts[0].series[-1].name == "Observing") == (kind != "spiral")
    assert np.max(result.charts[2].series[0].y) == pytest.approx(
        result.figures["peak_accel_m_s2"], rel=0.01
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_key_has_help(kind):
    assert all(field.description for field in parameter_table(kind).model_fields.values())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "spirl"}, "plan.kind: there is no planner 'spirl'; did you mean spiral?"),
        ({"kind": ["spiral"]}, "plan.kind: there is no planner"),
        ({"duration": 60}, "plan.duration: unknown key; did you mean duration_s?"),
        ({"observations": 4}, "plan.observations: unknown key"),
        ({"craft": 33}, "plan.craft: should be less than or equal to 32"),
        ({"turns": "1"}, "plan.turns: should be a valid number"),
        ({"duration_s": float("nan")}, "plan.duration_s: "),
        ({"timing": "fast"}, "plan.timing: should be 'bang-off-bang'"),
        ({"start_radius_m": 0, "end_radius_m": 0}, "plan.end_radius_m: one of the two radii"),
        ({"kind": "drift-through", "arc_deg": 60}, "plan.arc_deg: must be under 60"),
        (7, "plan: should be a table"),
    ],
)
def test_bad_keys_are_named(table, message):
    with pytest.raises(InputError) as refusal:
        parse_plan(table, "my.toml", Path())
    assert str(refusal.value).startswith(f"my.toml: {message}")


@given(
    st.dictionaries(
        st.sampled_from(list(parameter_table("drift-through").model_fields)),
        st.integers() | st.floats() | st.booleans() | st.sampled_from(KINDS) | st.just({}),
        max_size=3,
    )
)
def test_any_table_is_taken_as_given_or_refused(table):
    try:
        parameters = parse_plan(table, "my.toml", Path())
    except InputError as error:
        assert str(error).startswith("my.toml: plan.")
    else:
        assert parameters.model_dump(include=set(table)) == table


def test_files_are_found_from_the_scenario(tmp_path):
    assert parse_plan({}, "my.toml", tmp_path).locate("path.csv") == tmp_path / "path.csv"


def test_a_spiral_loads_no_other_planner_and_no_optimiser():
    script = "import sys, ground.planners as p; p.parameter_table('spiral'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "ground.planners.spirals.spiral" in loaded
    assert not {"scipy.optimize", "ground.planners.spirals.drift_through"} & set(loaded)


def test_the_manuals_planner_plans(plan, tmp_path, monkeypatch):
    (source,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/planners.md").read_text("utf-8"), re.S
    )
    (tmp_path / "hop.py").write_text(source)
    monkeypatch.setattr(planners, "__path__", [*planners.__path__, str(tmp_path)])
    monkeypatch.setitem(catalogue._MODULES, "hop", "hop")
    monkeypatch.setattr(catalogue, "KINDS", ("hop",))
    result = plan(kind="hop", distance_m=0.2)
    assert result.profile.sample(0, 99).position_m[0] == pytest.approx([0.2, 0, 0])
    assert not result.warnings
