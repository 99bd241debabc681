import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flight.errors import InputError
from ground.planners import parse_plan
from ground.planners.coulomb.transfer import sqp
from ground.planners.coulomb.transfer.baseline import two_impulse_cost
from ground.planners.coulomb.transfer.dynamics import LEVEL
from ground.planners.coulomb.transfer.guess import guesses
from ground.planners.coulomb.transfer.planner import _first_confirmed
from ground.planners.coulomb.transfer.problem import Controls
from tests.ground.planners.coulomb.published import TRANSFERS

RATE = 7.2593e-5
SMALL = TRANSFERS[0].keys | {"starts": 1}
REALIGN = TRANSFERS[7].keys | {"starts": 2}


def problem_of(**keys):
    return parse_plan({"kind": "coulomb-transfer", **keys}, "", Path()).problem()


def replayed(figures, start_m, masses_kg=(150, 150)):
    """The listed legs, flown in SI from the force law: the last state, and the least separation."""
    share, state, least_m = masses_kg[1] / sum(masses_kg), np.append(start_m, [0, 0, 0.0]), math.inf
    times_s = [*figures["leg_starts_s"], figures["transfer_s"]]
    for leg, volts in enumerate(figures["leg_voltages_v"]):
        span_s, products = times_s[leg : leg + 2], np.abs(volts) * volts / 8.99e9

        def rates(t_s, now, span_s=span_s, products=products):
            (x, _, z), (vx, vy, _), apart_m = now[:3], now[3:], np.linalg.norm(now[:3]) / share
            shielded = math.exp(-apart_m / 180) * (1 + apart_m / 180)
            force_n = np.interp(t_s, span_s, products) * shielded / apart_m**2
            tide = RATE * np.array([3 * RATE * x + 2 * vy, -2 * vx, -RATE * z])
            return [*now[3:], *(tide + force_n / masses_kg[0] * now[:3] / (share * apart_m))]

        state[3:] += figures["leg_impulses_m_s"][leg]
        if span_s[1] - span_s[0] > 1e-3:
            flown = solve_ivp(rates, span_s, state, rtol=1e-12, atol=1e-15, method="DOP853")
            least_m = min(least_m, np.linalg.norm(flown.y[:3], axis=0).min() / share)
            state = flown.y[:, -1]
    return state, least_m


@pytest.mark.parametrize("transfer", TRANSFERS, ids=lambda each: each.name)
def test_two_impulse_baselines(transfer):
    problem = problem_of(**transfer.keys)
    cost = two_impulse_cost(*problem.starts[:, :3], problem.span_rad)
    assert 1000 * RATE * cost == pytest.approx(transfer.baseline, rel=1e-3)


def test_there_is_no_baseline_in_half_an_orbit_along_the_normal():
    assert two_impulse_cost(np.array([0, 0, 15]), np.array([0, 0, 20]), math.pi) is None


@pytest.mark.parametrize("charge", ["step", "ramp"])
def test_gradients_match_finite_differences(charge):
    keys = {"start_axis": "normal", "target_axis": "normal", "transfer_s": 1.4e5, "nodes": 2}
    problem = problem_of(
        **keys, masses_kg=[100, 250], charge=charge, free_nodes=True, max_recharge_s=0.01
    )
    controls = problem.coasting([0.4, 2.0], 5.0)
    rng = np.random.default_rng(1)
    controls.arcs[:, 1:, :LEVEL] = rng.normal(0, 2, (2, 2, 3))
    controls.arcs[:, 1:, LEVEL] *= rng.uniform(-1, 2, (2, 2))
    low, high = problem.bounds(controls)
    slopes = np.vstack(sqp.constraints(problem, controls, 1e-13))[:, 1:]
    for index in np.flatnonzero(low.values < high.values):
        step = 1e-5 * max(1, abs(controls.values[index])) * np.eye(len(low.values))[index]
        up, down = (
            np.vstack(sqp.constraints(problem, Controls(controls.values + change), 1e-13))[:, 0]
            for change in (step, -step)
        )
        expected = (up - down) / (2 * step[index])
        assert slopes[:, index] == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("charge", ["step", "ramp"])
def test_unequal_craft_arrive_within_both_limits_by_the_listed_legs(study, charge):
    limits = {"min_separation_m": 23.5, "max_voltage_v": 2e4, "masses_kg": [120, 200]}
    figures = study("transfer", **REALIGN, **limits, charge=charge).figures
    state, least_m = replayed(figures, [0, 0, 15], (120, 200))
    assert state[:3] == pytest.approx([15, 0, 0], abs=1e-3)
    assert state[3:] == pytest.approx(np.zeros(3), abs=1e-6)
    assert 23.5 <= least_m < 23.7
    assert np.abs(figures["leg_voltages_v"]).max() == pytest.approx(2e4)
    spent = np.linalg.norm(figures["leg_impulses_m_s"], axis=1).sum()
    assert spent == pytest.approx(figures["dv_m_s"] + figures["kick_dv_m_s"])
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures


@pytest.mark.parametrize("method", ["sqp", pytest.param("swarm", marks=pytest.mark.slow)])
def test_a_small_expansion_beats_the_published_cost_with_millisecond_steps(study, method):
    keys = {"method": method, "max_recharge_s": 1e-3, "swarm_iterations": 700}
    figures = study("transfer", **SMALL, **keys).figures
    assert figures["dv_m_s"] < 0.59e-3
    assert 0 < figures["window_recharge_s"] <= 1e-3
    assert figures["patch_recharge_unequal_s"] < figures["patch_recharge_s"] / 2  # 17 of 100 kV
    assert replayed(figures, [12.5, 0, 0])[0][:3] == pytest.approx([15, 0, 0], abs=1e-3)
    assert figures["inertial_error_m"] < 0.01


def test_a_transfer_that_fails_its_second_flight_is_refused():
    problem = problem_of(**SMALL)
    with pytest.raises(InputError, match="holds when flown again"):
        _first_confirmed(problem, guesses(problem, 1))


def test_the_default_time_is_where_the_manifolds_are_nearest():
    problem = problem_of(start_m=20, target_m=10, min_separation_m=2)
    assert 1.15 <= problem.span_rad / RATE / 86400 <= 1.30  # by an independent search


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target_m": 4}, "plan.target_m: two craft would be 8 m apart"),
        ({"target_m": 12.5}, "plan.target_m: the craft are there already"),
        ({"target_m": 60}, "plan.max_voltage_v: the target needs"),
        ({"windows": [0.6, 0.6]}, "plan.windows: "),
        ({"transfer_s": 1e7}, "plan.transfer_s: may be 10 orbits at most"),
        ({"method": "swarm", "free_nodes": True}, "plan.free_nodes: needs"),
        ({"method": "swarm", "swarm_iterations": 3}, "the swarm search did not converge"),
    ],
)
def test_refusals(study, keys, message):
    with pytest.raises(InputError, match=message):
        study("transfer", **SMALL | keys)


@pytest.mark.slow
def test_free_nodes_cost_less_in_the_same_time(study):
    fixed, free = (study("transfer", **REALIGN, free_nodes=on).figures for on in (False, True))
    assert free["dv_m_s"] < 0.99 * fixed["dv_m_s"]
    assert free["leg_starts_s"][-1] == pytest.approx(0.92 * 86400)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("transfer", "charge", "published"),
    [
        pytest.param(each, charge, cost, id=f"{each.name}, {charge}")
        for each in TRANSFERS
        for charge, cost in each.costs("sqp").items()
    ],
)
def test_published_costs_are_upper_bounds(study, transfer, charge, published):
    # The thesis has no limit on voltage. Only this one needs more than 100 kV to match it.
    most_v = 125e3 if (transfer.name, charge) == ("radial 20 to radial 10", "ramp") else 100e3
    keys = {"charge": charge, "max_voltage_v": most_v, "starts": 6}
    figures = study("transfer", **transfer.keys, **keys).figures
    assert 1000 * (figures["dv_m_s"] + figures["kick_dv_m_s"]) < published
    start, target = problem_of(**transfer.keys).starts[:, :3]
    state, least_m = replayed(figures, start)
    assert state[:3] == pytest.approx(target, abs=1e-3)
    assert least_m >= 10


@pytest.mark.slow
def test_with_free_nodes_the_hardest_beats_its_published_cost_within_both_limits(study):
    keys = {"charge": "ramp", "free_nodes": True, "starts": 6}
    figures = study("transfer", **TRANSFERS[2].keys, **keys).figures
    state, least_m = replayed(figures, [20, 0, 0])
    assert state[:3] == pytest.approx([10, 0, 0], abs=1e-3)
    assert figures["dv_m_s"] < 3.52e-3 and least_m >= 10 and figures["peak_voltage_v"] <= 100e3


@pytest.mark.slow
def test_a_pass_too_close_for_the_force_model_is_warned_of(study):
    close = study("transfer", start_m=20, target_m=10, min_separation_m=2, starts=2)
    assert close.figures["closest_in_orbit_m"] < 10
    assert any("the force model holds only beyond 10 m" in text for text in close.warnings)
