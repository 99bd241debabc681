import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from flight.errors import InputError
from ground.planners.drag import planner
from ground.planners.drag.commands import plate_angle_deg, respond
from ground.planners.drag.parameters import Parameters
from tests.flying import fly, mission

CASE_4_6 = {"start": "payload", "target": "ellipse", "periods": 16}
TABLE = ["vehicle=spheres-table", "arena.kind=table", "arena.half_size_m=[1.75, 1.2, 0]"]
TABLE += ["navigation.sensor=mocap", "phases.converge_s=2"]


def study(**keys):
    return planner.plan(Parameters(**keys), None)


@pytest.mark.parametrize("j2", [False, True])
def test_closed_forms_match_the_matrix_exponential(j2):
    model = Parameters().model(j2)
    forced = np.zeros((5, 5))
    forced[:4] = np.column_stack([model.system, [0, 0, 0, model.push]])
    flow = expm(7.3 * forced)
    assert model.coast(7.3) == pytest.approx(flow[:4, :4], abs=1e-9)
    assert model.step(7.3) == pytest.approx(flow[:4, 4])


@settings(max_examples=10, deadline=None)
@given(st.lists(st.floats(-1, 1), min_size=4, max_size=4), st.floats(6, 8))
def test_any_start_reaches_its_target_under_numerical_integration(start, periods):
    x, y, x_rate, y_rate = np.multiply(start, [3, 60, 0.004, 0.004]).tolist()
    other = [5.0, -20.0, 7.0, 0.001, 0.002, 0.003]  # not symmetric about the origin
    states = [np.add(other, [x, y, 0, x_rate, y_rate, 0]).tolist(), other]
    parameters = Parameters(start_states=states, periods=periods)
    command, n, k = planner.plate_command(parameters), math.tau / 5580.516, 6.57203e-5

    def hill(t_s, s):
        drag_m_s2 = k * command.difference_m2_kg(n * t_s)
        return [s[2], s[3], 3 * n * n * s[0] + 2 * n * s[3], -2 * n * s[2] - drag_m_s2]

    span_s = (0, periods * math.tau / n)
    end = solve_ivp(hill, span_s, [x, y, x_rate, y_rate], "DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.abs(end) == pytest.approx([0, 500, 0, 0], abs=0.01)
    assert abs(y) < 1e-6 or end[1] * y > 0


def test_nonlinear_flight_confirms_the_physical_loss_and_not_the_thesiss():
    figures = study(j2_in_flight=False, replans_per_period=0).figures
    assert figures["open_loop_altitude_loss_m"] == pytest.approx(18.615, abs=0.005)
    assert figures["open_loop_miss_m"] == pytest.approx(0.07, abs=0.005)
    assert "closed_loop_miss_m" not in figures


def test_planning_with_j2_removes_the_miss_that_j2_causes():
    without, with_j2 = (study(j2_in_plan=j2, replans_per_period=0).figures for j2 in (False, True))
    assert without["open_loop_miss_m"] > 20 * with_j2["open_loop_miss_m"]


@pytest.mark.parametrize(("keys", "miss_m"), [({}, 45), (CASE_4_6, 890)])
def test_open_loop_misses_in_denser_air(keys, miss_m):
    result = study(**keys, density_scale=1.1, j2_in_flight=False, replans_per_period=0)
    assert result.figures["open_loop_miss_m"] == pytest.approx(miss_m, rel=0.01)
    assert "without replanning" in result.warnings[0]


@pytest.mark.parametrize("keys", [{}, pytest.param(CASE_4_6, marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["lq", "min-loss"])
@pytest.mark.parametrize("density", [0.9, 1.1])
def test_replanning_cuts_the_miss_twentyfold(keys, method, density):
    figures = study(**keys, method=method, density_scale=density).figures
    assert figures["closed_loop_miss_m"] < figures["open_loop_miss_m"] / 20
    assert figures["estimated_density_scale"] == pytest.approx(density, rel=0.01)


def test_replanning_cannot_make_up_for_plates_with_no_margin():
    result = study(method="min-time", density_scale=0.5)
    assert "even with replanning" in result.warnings[0]


def test_a_reserve_lets_replanning_save_the_fastest_transfer_in_thin_air():
    bare, kept = (
        study(method="min-time", density_scale=0.9, reserve_share=share).figures
        for share in (0.0, 0.2)
    )
    assert kept["peak_ballistic_m2_kg"] == pytest.approx(0.08)
    assert kept["closed_loop_miss_m"] < min(
        bare["closed_loop_miss_m"] / 5, kept["open_loop_miss_m"] / 20
    )


def test_a_close_pass_in_orbit_is_warned_of():
    result = study(start_states=[[0.0] * 6] * 2, replans_per_period=0)
    assert "come within 0 m" in result.warnings[0]


def test_dv_is_the_integral_of_the_drag():
    parameters = Parameters(method="min-loss")
    transfer, pulses = parameters.transfer(), planner.plate_command(parameters)
    widths_s = np.diff([0, *pulses.switches_rad, pulses.length_rad]) * 5580.516 / math.tau
    dv_m_s = respond(transfer.model, transfer.start, pulses, pulses.length_rad).dv_m_s
    assert dv_m_s.sum() == pytest.approx(6.57203e-5 * widths_s @ abs(pulses.levels_m2_kg), rel=1e-5)


def test_plate_angles():
    assert plate_angle_deg(np.array([0, 0.05, 0.1]), 0.1) == pytest.approx([0, 30, 90])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": "cross-track"}, "plan.target: cross-track motion is uncontrollable"),
        ({"start_states": [[0, 9, 1, 0, 0, 0], [0] * 6]}, "plan.start_states: cross-track .* unc"),
        ({"start_states": [[0, 1e6, 0, 0, 0, 0], [0] * 6]}, "plan.start_states: .* too far apart"),
        ({"orbit_radius_m": 6800}, "plan.orbit_radius_m: this is an altitude of -6371 km"),
        ({"periods": 2}, "plan.periods: .* fits is 2.27 periods, and min-time takes 1.73"),
        ({"periods": 1, "method": "min-loss"}, "plan.periods: .* shortest .* is 1.73"),
        (
            {"start": "ellipse", "target": "ellipse", "periods": 6.5, "method": "min-loss"},
            "shortest feasible transfer is 5.8.* phase of arrival matters: 6.",
        ),
        ({"max_ballistic_m2_kg": 1e-4, "orbit_radius_m": 7.5e6}, "within 200 periods"),
        ({"method": "min-time", "target_separation_m": 50}, "plan.target: .* starts at its target"),
        (
            {"orbit_radius_m": 6.55e6, "target": "ellipse", "target_separation_m": 2e4},
            "takes density as constant",
        ),
    ],
)
def test_refusals_give_the_reason(plan, keys, message):
    with pytest.raises(InputError, match=message):
        plan(kind="drag", **keys)


@pytest.mark.parametrize("name", ["drag", "drag-table"])
def test_the_shipped_scenarios_plan_cleanly(name):
    plan = mission(name=name).plan
    assert json.loads(json.dumps(plan.figures, allow_nan=False)) == plan.figures
    assert (plan.profile.craft, plan.warnings) == (2, [])


@pytest.mark.parametrize(
    "changes",
    [
        [],
        TABLE,
        pytest.param(["plan.method=min-time"], marks=pytest.mark.slow),
        pytest.param(["plan.rehearsal_frame=fixed"], marks=pytest.mark.slow),
        pytest.param(["plan.start=payload", "plan.periods=10", *TABLE], marks=pytest.mark.slow),
    ],
)
def test_rehearsals_pass(changes):
    _, summary = fly(mission(*changes, name="drag"))
    assert summary.passed
    assert max(craft.mean_error_m for craft in summary.craft) <= 0.010
