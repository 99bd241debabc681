import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flight.errors import InputError
from flight.limits import MAX_SEGMENTS
from tests.flying import fly, mission

HEADER = "t_s,x_m,y_m,z_m,yaw_deg"


def text_of(rows, header=HEADER):
    return "\n".join([header, *(",".join(repr(float(cell)) for cell in row) for row in rows)])


@pytest.fixture
def through(plan):
    return lambda table, **keys: plan(kind="waypoints", table=table, **keys)


def eased_circle(rows, duration_s=200.0):
    share = np.linspace(0, 1, rows)
    angle = 2 * np.pi * share**2 * (3 - 2 * share)
    path = [0.3 * np.cos(angle), 0.3 * np.sin(angle), 0 * angle]
    return np.column_stack([duration_s * share, *path, (np.degrees(angle) + 180) % 360 - 180])


def test_two_rows_give_the_cubic_worked_by_hand(through):
    result = through("t_s,x_m,y_m\n0,0,0\n20,0.2,0")
    assert result.figures["peak_accel_m_s2"] == pytest.approx(6 * 0.2 / 20**2)
    assert result.figures["dv_axes_m_s"] == pytest.approx(3 * 0.2 / 20, rel=1e-3)
    assert result.profile.sample(0, 5).position_m[0] == pytest.approx([0.2 * 5 / 32, 0, 0])


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(st.floats(60, 200), *[st.floats(-0.45, 0.45)] * 3, st.floats(-180, 180)),
        min_size=2,
        max_size=6,
    )
)
def test_it_passes_through_every_row_and_stays_in_the_arena(plan, rows):
    rows = np.array(rows)
    rows[:, 0] = rows[:, 0].cumsum()
    profile = plan(kind="waypoints", table=text_of(rows)).profile
    points = profile.sample(0, rows[:, 0])
    assert points.position_m == pytest.approx(rows[:, 1:4], abs=1e-9)
    yaws = 2 * np.arctan2(points.quaternion[:, 2], points.quaternion[:, 3])
    assert np.exp(1j * yaws) == pytest.approx(np.exp(1j * np.radians(rows[:, 4])), abs=1e-9)
    assert points.velocity_m_s[[0, -1]] == pytest.approx(0, abs=1e-9)


def test_acceleration_is_continuous_and_a_repeated_row_is_a_wait(through):
    profile = through("t_s,x_m,y_m\n0,0,0\n30,0.2,0.1\n50,0,0.2\n60,0,0.2\n90,0,0").profile
    before, after = profile.sample(0, [30 - 1e-7, 30 + 1e-7]).accel_m_s2
    assert before == pytest.approx(after, abs=1e-9)
    assert not profile.sample(0, np.linspace(50, 59.9, 5)).velocity_m_s.any()


def test_yaw_goes_the_short_way(through):
    result = through("t_s,x_m,y_m,yaw_deg\n0,0,0,170\n20,0,0,-170")
    assert result.profile.sample(0, 10).rate_rad_s[0, 2] == pytest.approx(1.5 * np.radians(1))
    assert "line 3" in result.notes[0]


def test_craft_may_have_rows_at_different_times(through):
    profile = through("craft,t_s,x_m,y_m\n1,0,0,0.5\n0,10,0,0\n2,5,0,-0.5\n0,40,0.2,0").profile
    assert (profile.craft, profile.duration_s) == (3, 40)
    assert profile.sample(0, [0, 10, 25]).position_m[:, 0] == pytest.approx([0, 0, 0.1])
    assert profile.sample(2, [0, 40]).position_m[:, 1] == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("rows", "noise_m"),
    [(201, 0.001), pytest.param(6001, 0.0, marks=pytest.mark.slow), (6001, 0.002)],
)
def test_a_dense_table_gives_the_path_under_its_noise(through, rows, noise_m):
    true = eased_circle(rows)
    noise = noise_m * np.random.default_rng(0).standard_normal(true.shape) * [0, 1, 1, 1, 200]
    result = through(text_of(true + noise))
    flown_m = result.profile.sample(0, true[:, 0]).position_m
    assert len(result.profile.tracks[0]) <= MAX_SEGMENTS
    assert np.linalg.norm(flown_m - true[:, 1:4], axis=1).mean() < 1e-6 + noise_m
    assert result.figures["dv_axes_m_s"] < 1.3 * 0.1  # by hand: 0.028 along, 0.071 inwards


def test_the_advice_to_slow_down_is_enough_and_no_more(through):
    rows = np.array([[0, 0, 0, 0, 0], [40, 0.1, 0, 0, 0], [44, 0.3, 0.2, 0, 30], [90, 0, 0, 0, 0]])
    with pytest.raises(InputError, match=r"plan.table: line [34]: too fast") as refusal:
        through(text_of(rows))
    slower = float(re.search(r"([\d.]+) times slower", str(refusal.value))[1])
    assert through(text_of(rows * [slower, 1, 1, 1, 1])).profile.duration_s > 90
    with pytest.raises(InputError, match="too fast"):
        through(text_of(rows * [slower - 0.02, 1, 1, 1, 1]))


def test_a_stray_row_is_not_smoothed_away(through):
    rows = eased_circle(1001)
    rows[500, 1] += 0.1
    with pytest.raises(InputError, match="line 502: too fast"):
        through(text_of(rows))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("t_s,x_m,y_m\n0,0,0\n30,0,0\n20,0,0", "line 4: t_s: 20 s is not later than the 30 s"),
        ("t_s,x_m,y_m\n0,0,0\n30,,0", "line 3: x_m: has no value"),
        ("t_s,x_m,y_m\n0,0,0\n300,0.5,0", "line 3: x_m: 0.5 m is outside the test volume"),
        ("t_s,x_m,y_m,yaw\n0,0,0,0\n30,0,0,3", "could be degrees or radians"),
        ("t_s,x_m,y_m,craft\n0,0,0,0\n30,0,0.5,2", "line 3: craft: .* no row for craft 1"),
        ("t_s,x_m,y_m,craft\n0,0,0,0\n30,0,0.1,1", "craft 0 and 1 come too close"),
        ("t_s,x_m,y_m\n0,0,0", "every row is at time 0"),
        (None, "plan.file: name a table"),
    ],
)
def test_refusals(through, table, message):
    with pytest.raises(InputError, match=message):
        through(table)


def test_a_table_has_one_height(through, configure):
    table = configure({"kind": "table"})
    level = through("t_s,x_m,y_m,z_m\n0,0,0,0.2\n30,0.1,0,0.2", config=table)
    assert level.profile.sample(0, 30).position_m[0] == pytest.approx([0.1, 0, 0])
    with pytest.raises(InputError, match="line 3: z_m: the height changes"):
        through("t_s,x_m,y_m,z_m\n0,0,0,0\n30,0.1,0,0.2", config=table)


@pytest.mark.parametrize(
    "where", [(), ("vehicle=planar-8", "arena.kind=table", "navigation.sensor=mocap")]
)
def test_a_file_takes_the_place_of_the_shipped_table_and_is_flown(tmp_path, monkeypatch, where):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.csv").write_text("T_s;X_m;Y_m\n0;0;0\n30;0,2;0,1\n60;0;0,3\n", "utf-16")
    prepared = mission("plan.file=my.csv", *where, name="waypoints")
    assert "table" not in prepared.scenario.resolved()["plan"]
    _, summary = fly(prepared)
    assert summary.passed and len(summary.craft) == 1


def test_the_shipped_scenario_passes():
    assert fly(mission(name="waypoints"))[1].passed
