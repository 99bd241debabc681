from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from flight.errors import InputError
from ground.planners import catalogue, make_plan
from ground.planners.rehearsal import Study, StudyParameters, Trajectories

TIMES_S = np.linspace(100, 6100, 301)
TABLE = {"kind": "table", "half_size_m": [1.75, 1.2, 0.0]}


@pytest.fixture(scope="module")
def rehearse(configure):
    def rehearse(positions_m, arena=None, for_flight=True, windows=(), times_s=TIMES_S, **keys):
        study = Study(Trajectories(times_s, positions_m, windows), {"total_energy_j": 7.0})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(catalogue, "_planner", lambda _: SimpleNamespace(plan=lambda *_: study))
            return make_plan(StudyParameters(kind="study", **keys), configure(arena), for_flight)

    return rehearse


def ring(craft, radius_m=500.0, turns=1.0):
    angles = 2 * np.pi * (turns * np.linspace(0, 1, 301) + np.arange(craft)[:, None] / craft)
    return np.stack([radius_m * np.cos(angles), radius_m * np.sin(angles), 0 * angles], axis=-1)


def flown(plan):
    """Positions at the study's own times, found from the stated figures alone."""
    at_s = plan.figures["rehearsal_lead_in_s"] + plan.figures["time_scale"] * (TIMES_S - 100)
    return np.array([plan.profile.sample(c, at_s).position_m for c in range(plan.profile.craft)])


@pytest.mark.parametrize("arena", [None, TABLE])
def test_the_stated_scales_give_the_study_back(rehearse, arena):
    study_m = ring(3) @ Rotation.from_rotvec([0.4, -0.9, 0.2]).as_matrix() + 7e6
    plan = rehearse(study_m, arena)
    wanted_m = plan.figures["length_scale"] * pdist(study_m[:, ::10].reshape(-1, 3))
    assert pdist(flown(plan)[:, ::10].reshape(-1, 3)) == pytest.approx(wanted_m, abs=0.004)
    assert wanted_m.max() > (2.0 if arena else 1.0)
    assert plan.figures["rehearsal_offset_m"] == 0 and plan.figures["total_energy_j"] == 7
    assert f"stands for {1 / plan.figures['length_scale']:.4g} m" in plan.notes[0]
    assert len(plan.notes) == 1 and not plan.warnings


def test_craft_from_one_point_get_offsets_that_fade(rehearse):
    study_m = ring(3, np.linspace(0, 500, 301))
    plan = rehearse(study_m)
    assert plan.figures["min_separation_m"] > 0.26 and "smooth offset" in plan.notes[1]
    side_m = plan.figures["length_scale"] * 500 * np.sqrt(3)
    assert pdist(flown(plan)[:, -1]) == pytest.approx(side_m, abs=0.005)


@pytest.mark.parametrize("arena", [None, TABLE])
def test_craft_that_meet_head_on_step_aside(rehearse, arena):
    line_m = np.outer(np.linspace(-1, 1, 301), [0, 900, 0])
    plan = rehearse([line_m, -line_m], arena)
    assert plan.figures["min_separation_m"] > 0.26 and plan.figures["rehearsal_offset_m"] < 0.2


def test_thirty_craft_fit(rehearse):
    assert rehearse(ring(30, np.linspace(0, 500, 301))).figures["min_separation_m"] > 0.26


def test_craft_that_cannot_pass_get_a_box_each(rehearse):
    line_m = np.outer(np.linspace(-1, 1, 301), [0, 900, 0])
    plan = rehearse([line_m, -line_m], {"half_size_m": [0.06, 0.8, 0.06]})
    assert "fixed offset" in plan.notes[1] and plan.figures["min_separation_m"] > 0.26
    travel_m = np.linalg.norm(flown(plan)[:, -1] - flown(plan)[:, 0], axis=1)
    assert travel_m == pytest.approx(1800 * plan.figures["length_scale"], abs=0.004)
    assert travel_m.min() > 0.4


def test_many_turns_take_longer_and_a_key_sets_the_time(rehearse):
    assert rehearse(ring(2)).profile.duration_s == pytest.approx(180)
    assert rehearse(ring(2, turns=12)).profile.duration_s > 600
    assert rehearse(ring(2), rehearsal_s=400.0).profile.duration_s == pytest.approx(400)
    with pytest.raises(InputError, match=r"plan.rehearsal_s: 20 s is too short.* (\d+) s") as error:
        rehearse(ring(2), rehearsal_s=20.0)
    assert not rehearse(ring(2), rehearsal_s=float(str(error.value).split()[-2])).warnings


def test_observing_keeps_the_line_of_sight(rehearse):
    plan = rehearse(ring(2)[..., :2], windows=[(100, 100), (1100, 2100)])
    instant, long = plan.profile.observations_s
    assert np.mean(instant) == pytest.approx(plan.figures["rehearsal_lead_in_s"])
    assert np.diff(long) == pytest.approx(1000 * plan.figures["time_scale"])
    assert not flown(plan)[..., 2].any()


@pytest.mark.parametrize(
    ("study_m", "arena", "cause"),
    [
        (ring(2) + TIMES_S[:, None] * [0, 0, 0.1], TABLE, "arena.kind: .* not in one plane"),
        (ring(9), {"half_size_m": [0.15, 0.15, 0.15]}, "arena.half_size_m: .* 9 craft"),
        (ring(33), None, "33 craft"),
        (ring(2) * np.nan, None, "not finite"),
    ],
)
def test_what_cannot_be_rehearsed_is_planned_but_not_flown(rehearse, study_m, arena, cause):
    with pytest.raises(InputError, match=cause):
        rehearse(study_m, arena)
    plan = rehearse(study_m, arena, for_flight=False)
    assert plan.figures == {"total_energy_j": 7.0} and plan.profile.craft == 0
    assert "no profile" in plan.warnings[0]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(2, 6), st.integers(0, 999), st.booleans(), st.booleans())
def test_any_zigzag_is_flown_clear_of_walls_and_craft(rehearse, craft, corners, seed, table, dense):
    corners_m = np.random.default_rng(seed).integers(-2, 3, (craft, corners, 2 if table else 3))
    times_s = np.linspace(100, 6100, corners)
    if dense:
        corners_m = np.apply_along_axis(lambda x: np.interp(TIMES_S, times_s, x), 1, corners_m)
    plan = rehearse(corners_m, TABLE if table else None, times_s=TIMES_S if dense else times_s)
    walls_m = [1.75, 1.2, 0.03] if table else [0.45, 0.8, 0.65]
    assert (np.abs(flown(plan)) <= np.subtract(walls_m, 0.03)).all()
    assert craft == 1 or plan.figures["min_separation_m"] > 0.26
