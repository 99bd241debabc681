import json

import numpy as np
import pytest

from flight.errors import InputError
from ground.planners.emff import planner
from ground.planners.emff.parameters import Parameters
from tests.flying import fly, mission


def study(**keys):
    return planner.plan(Parameters(**keys), None)


def test_the_shipped_tpf_gives_the_published_design_and_is_flown():
    prepared = mission(name="emff-tpf")
    figures = prepared.plan.figures
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures
    assert figures["total_mass_kg"] == pytest.approx(3722.2, rel=2e-4)
    assert figures["break_even_years"] == pytest.approx(8.40, abs=0.05)
    assert figures["demagnetised_power_w"] > 90 * figures["ideal_core_power_w"]
    assert figures["spin_held"] and not prepared.plan.warnings
    _, summary = fly(prepared)
    assert summary.passed and len(summary.craft) == 5
    assert max(craft.mean_error_m for craft in summary.craft) <= 0.010


@pytest.mark.slow
def test_the_shipped_pair_is_flown():
    prepared = mission(name="emff-pair")
    assert prepared.plan.figures["total_mass_kg"] == pytest.approx(3600)
    assert fly(prepared)[1].passed


def test_the_trajectory_is_the_line_turning_at_the_designs_rate():
    path = study(craft=3, hold_turns=0, rehearsal_turns=0.25).trajectories
    assert path.times_s[-1] == pytest.approx(7200)
    assert path.positions_m[:, -1] == pytest.approx(np.array([[0, 37.5], [0, 0], [0, -37.5]]))


def test_full_rank_without_wheels_is_flagged():
    result = study(craft=2, poles="y", wheels=False, hold_turns=0)
    assert (result.figures["rest_rank_in_plane"], result.figures["spin_rank_in_plane"]) == (8, 7)
    assert "artefact" in result.notes[-1]


def test_a_spin_that_is_lost_is_warned_of():
    result = study(max_moment_ratio=1, disturbance_share=0.1)
    assert result.figures["spin_held"] is False
    assert "plan.max_moment_ratio" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spin_period_s": 600}, "plan.spin_period_s: .* far-field model"),
        ({"objective": "best-efficiency", "baseline_m": 10}, "plan.baseline_m: .* far-field"),
        ({"magnet": "air", "coil_radius_m": 5}, "plan.coil_radius_m: .* 80% of the distance"),
        ({"craft": 4}, "plan.craft: should be 2, 3 or 5"),
        ({"core_aspect": 1}, "plan.core_aspect: should be less than 1"),
    ],
)
def test_refusals_give_the_reason(plan, keys, message):
    with pytest.raises(InputError, match=message):
        plan(kind="emff", **keys)


def test_large_magnets_and_a_flight_too_long_to_compute_are_warned_of():
    assert "span 32%" in study(magnet="air", hold_turns=0).warnings[0]
    result = study(craft=2, baseline_m=1000, spin_period_s=1e7, hold_turns=20)
    assert "flight is left out" in result.warnings[0] and "spin_held" not in result.figures


def test_a_chain_that_leaves_the_combiner_no_magnet_is_warned_of():
    result = study(layout="chain", demagnetisation=True, spin_period_s=9e4, hold_turns=0)
    assert result.figures["applied_moments_a_m2"][2] < 1e-3
    assert "nothing holds it at the centre" in result.warnings[0]


@pytest.mark.slow
def test_a_rival_outside_the_far_field_model_gets_no_figures():
    figures = study(layout="chain", spin_period_s=1200, hold_turns=0).figures
    assert figures["hub_layout_mass_kg"] is None and figures["ideal_core_mass_kg"] > 0
