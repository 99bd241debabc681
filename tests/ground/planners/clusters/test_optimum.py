from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

from ground.planners.clusters import conditions
from ground.planners.clusters.ellipse import Ellipse
from ground.planners.orbits.linear import Dynamics

PHASES_RAD = np.radians(np.arange(0, 360, 0.5))[:, None]


def test_the_ellipse_does_not_drift():
    dynamics = Dynamics(shift=0.05, cross_rate=1.1)
    states = Ellipse.drift_free(dynamics).states([0.3, 2.0])
    later = states @ expm(20 * np.pi / dynamics.plane_rate * dynamics.system).T
    assert later[:, [0, 1, 3, 4]] == approx(states[:, [0, 1, 3, 4]], abs=1e-9)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 5), st.floats(0.05, 3), st.integers(0, 999), st.booleans())
def test_no_assignment_or_phase_is_cheaper(solve, craft, periods, seed, equal):
    random = np.random.default_rng(seed)
    starts = (random.normal(size=(craft, 6)) * np.repeat([200, 0.2], 3)).tolist()
    slots_deg = None if equal else random.uniform(0, 360, craft).tolist()
    problem, transfer, _ = solve(start_states=starts, slots_deg=slots_deg, periods=periods)
    table = np.stack([problem.energies(PHASES_RAD + slot) for slot in problem.slots_rad], axis=2)
    tried = min(
        table[:, range(craft), order].sum(axis=1).min() for order in permutations(range(craft))
    )
    best = problem.best()
    assert tried * (1 - 1e-3) < best.energy <= tried * (1 + 1e-12)
    assert transfer.energies.sum() == approx(best.energy, rel=1e-5)
    ends, costates = (
        transfer.states[-1],
        problem.steering.final_costates(problem.starts, problem.ends(best)),
    )
    assert conditions.terminal_residual(ends, problem.ellipse, problem.slots_rad[best.slots]) < 1e-3
    assert conditions.transversality_residual(ends, costates, problem.ellipse) < 1e-4


def test_the_conditions_notice_a_wrong_arrival(solve):
    problem, transfer, _ = solve(start="line", periods=0.5)
    best, ellipse, ends = problem.best(), problem.ellipse, transfer.states[-1]
    slots_rad = problem.slots_rad[best.slots]
    backwards, bunched = ends * np.repeat([1, -1], 3), ellipse.states([0, 2, 4.5])
    for wrong in (1.01 * ends, backwards, bunched, ends + np.eye(6)[2] / 100):
        assert conditions.terminal_residual(wrong, ellipse, slots_rad) > 0.004
    late = problem.ends(best._replace(phase_rad=best.phase_rad + 0.2))
    assert conditions.terminal_residual(late, ellipse, slots_rad) < 1e-12
    costates = problem.steering.final_costates(problem.starts, late)
    assert conditions.transversality_residual(late, costates, ellipse) > 0.004


def test_a_tie_goes_to_the_least_spread(solve):
    # Four craft take a -+ b cos(2θ + c) each, so some phase makes all four equal.
    problem, transfer, _ = solve(craft=4, periods=0.7)
    a, b, _ = problem.from_origin()
    assert b > 0.1 and transfer.energies == approx(a, rel=1e-6)


def test_a_tie_in_spread_goes_to_the_least_power(solve):
    _, transfer, units = solve()
    assert transfer.power.max() * units.power_w == approx(251, rel=0.01)  # of 251 to 269 W
    assert transfer.energy_by_axis[2] / transfer.energies.sum() == approx(0.94, abs=0.01)


@pytest.mark.parametrize("craft", [8, 30])
def test_a_shuffled_cluster_finds_its_own_slots(solve, craft):
    order = np.random.default_rng(0).permutation(craft)
    problem, _, units = solve(craft=craft, start="ellipse", dynamics="hill")
    starts = (problem.starts[order] * units.state).tolist()
    assert solve(start_states=starts, dynamics="hill")[1].energies.max() < 1e-20
