import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.config.overrides import parse_overrides
from flight.config.shipped import shipped
from flight.errors import InputError
from ground.scenarios.scenario import load_scenario
from ground.scenarios.template import commented_copy
from tests.flying import mission, scenario

TEXT = 'description = "Café"\n[plan]\nduration_s = 90.5\n'


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("plan.duraton_s=60", r"plan\.duraton_s: unknown key; did you mean duration_s\?"),
        ("contol.rate_hz=2", "contol: unknown key; did you mean control"),
        ("control.rate_hz=500", r"control\.rate_hz: should be less than or equal to 100; got 500"),
        ("control.rate_hz=true", r"control\.rate_hz: should be a valid number"),
        ("control.window_s=2", r"control\.window_s: is longer than the 1000 ms period"),
        ("vehicle.mass_kg=nan", r"vehicle\.mass_kg"),
        ("vehicle.inertia_kg_m2=[1, -1, 1]", r"vehicle\.inertia_kg_m2: must be symmetric"),
        ("vehicle.thruster[3].direction=[0,0,0]", r"vehicle\.thruster\[3\]\.direction: must not"),
        ("vehicle.inertia_kg_m2=[230, 0.024, 0.021]", "inertia_kg_m2: no such body has.*units"),
        ("sim.vehicle.inertia_kg_m2=[230, 0.024, 0.021]", r"sim\.vehicle\.inertia_kg_m2: no such"),
        ("vehicle.tank.position_m=[0, 0, 0.7]", r"vehicle\.tank\.position_m: is so far out"),
        ("vehicle.receiver[0].direction=[1e-300, 0, 0]", r"receiver\[0\]\.direction: must not"),
        ("vehicle.thruster.12.force_n=1", "has items 0 to 11"),
        ("vehicle.thruster=[{position_m=[0,0,0], direction=[1,0,0], force_n=1}]", "cannot control"),
        ("vehicle=sphere", "did you mean spheres"),
        ("plan.duration_s=30", r"plan\.duration_s.*5\d\.\d"),
        ("plan.end_radius_m=0.6", "arena"),
        ("plan.max_accel_m_s2=0.023", r"plan\.max_accel_m_s2"),
        ("vehicle.tank.propellant_kg=0.002", r"propellant_kg: the plan takes 2\.1 g"),
        ("plan.craft", "KEY=VALUE"),
    ],
)
def test_bad_input_is_refused_by_name(assignment, message):
    with pytest.raises(InputError, match=message):
        mission(assignment)


def test_a_vehicle_needs_only_mass_inertia_and_thrusters(tmp_path):
    thrusters = tomllib.loads(shipped("vehicle")["spheres"].read_text())["thruster"]
    tables = ["[[thruster]]\n" + "".join(f"{k} = {v}\n" for k, v in t.items()) for t in thrusters]
    vehicle = tmp_path / "mine.toml"
    vehicle.write_text("mass_kg = 4.3\ninertia_kg_m2 = [0.023, 0.024, 0.021]\n" + "".join(tables))
    (tmp_path / "s.toml").write_text('vehicle = "mine.toml"\n[plan]\n')
    assert load_scenario(tmp_path / "s.toml").settings.vehicle.mass_kg == 4.3
    vehicle.write_text(vehicle.read_text().replace("mass_kg", "mass"))
    with pytest.raises(InputError, match=r"mine\.toml: mass: unknown key"):
        load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, encoding, line_end):
    (tmp_path / "s.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    loaded = load_scenario(tmp_path / "s.toml")
    assert (loaded.settings.description, loaded.plan_parameters.duration_s) == ("Café", 90.5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", r"needs a \[plan\]"),
        (b"[plan]\nturns = ", "not valid TOML"),
        (b"\x89PNG\0\0\0\x01" * 40, "not a text file|not valid TOML"),
        (b"#" * 1_000_001, "limit of 1 MB"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "nested"),
        (b"a." * 100_000 + b"b = 1", "nested"),
    ],
    ids=["empty", "cut", "binary", "huge", "deep", "dotted"],
)
def test_broken_files(tmp_path, data, message):
    (tmp_path / "s.toml").write_bytes(data)
    with pytest.raises(InputError, match=rf"s\.toml: .*({message})"):
        load_scenario(tmp_path / "s.toml")


@given(
    st.from_regex(r"(plan|sim|vehicle|control)[.a-z_0-9\[\]]{0,12}", fullmatch=True),
    st.text(max_size=12),
)
def test_no_override_gives_any_error_but_ours(key, text):
    try:
        loaded = scenario(f"{key}={text}")
    except InputError:
        return
    assert loaded.resolved()["plan"]["kind"] == "spiral"


def test_values_are_toml_or_a_bare_word():
    given = parse_overrides(["a=1", "b=[1, 2.5]", "c=min-fuel", "d='3'", "e=.5"])
    assert given == {"a": 1, "b": [1, 2.5], "c": "min-fuel", "d": "3", "e": 0.5}


@pytest.mark.parametrize("name", shipped("scenario"))
def test_a_commented_copy_is_the_same_scenario_with_its_defaults_uncommented(tmp_path, name):
    text = re.sub(r"^# (\w+ = (?!\.\.\.).*)$", r"\1", commented_copy(name), flags=re.MULTILINE)
    (tmp_path / "copy.toml").write_text(text)
    assert load_scenario(tmp_path / "copy.toml").resolved() == load_scenario(name).resolved()


def test_an_override_reaches_into_a_list_that_the_file_leaves_out():
    settings = scenario("sim.vehicle.thruster[3].force_n=0.05", "arena.half_size_m[2]=1").settings
    true_n = [thruster["force_n"] for thruster in settings.sim.vehicle["thruster"]]
    assert true_n == [0.112] * 3 + [0.05] + [0.112] * 8
    assert settings.vehicle.thruster[3].force_n == 0.112
    assert settings.arena.half_size_m == [0.45, 0.80, 1]
    with pytest.raises(InputError, match="fault has no items"):
        scenario("fault[0].t_s=3")


def test_overrides_of_different_keys_may_come_in_any_order():
    given = ("sim.vehicle.thruster[3].force_n=0.05", "vehicle.thruster[0].force_n=0.2")
    given += ("vehicle.receiver[0].direction[1]=0.1", "sim.vehicle.receiver[1].direction[1]=0.2")
    assert scenario(*given).resolved() == scenario(*reversed(given)).resolved()
    assert scenario(*given).settings.sim.vehicle["thruster"][0]["force_n"] == 0.2


def test_a_file_named_in_an_override_is_still_found_after_a_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loaded = load_scenario("waypoints", {"plan.file": Path("path.csv")})
    monkeypatch.chdir("/")
    parameters = loaded.changed({"seed": 1}).plan_parameters
    assert parameters.locate(parameters.file) == tmp_path / "path.csv"


def test_a_script_may_pass_numpy_values_and_tuples():
    given = {"plan.craft": np.int64(3), "arena.half_size_m": (1, np.float32(2), 3)}
    loaded = load_scenario("spiral", given)
    assert (loaded.plan_parameters.craft, loaded.settings.arena.half_size_m) == (3, [1, 2, 3])


def test_a_run_too_large_to_hold_is_refused_before_it_starts():
    with pytest.raises(InputError, match=r"control\.rate_hz: .* 626,000 control cycles"):
        mission("control.rate_hz=100", "control.window_s=0.01", "phases.hold_s=3000")


def test_a_later_format_is_refused_as_that(tmp_path):
    (tmp_path / "v.toml").write_text("new_key = 1\nformat_version = 2\n")
    for scenario_file, overrides in (
        (tmp_path / "v.toml", {}),
        ("spiral", {"vehicle": tmp_path / "v.toml"}),
    ):
        with pytest.raises(InputError, match=r"v\.toml: format_version: .*got 2"):
            load_scenario(scenario_file, overrides)


def test_the_true_vehicle_is_checked_with_the_file():
    with pytest.raises(
        InputError, match=r"spiral\.toml with --set: sim\.vehicle\.mass: unknown key"
    ):
        scenario("sim.vehicle.mass=3")
