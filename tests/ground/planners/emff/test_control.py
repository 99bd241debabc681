import math
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ground.planners.drag.parameters import Parameters as DragParameters
from ground.planners.emff.controllability import DIGITS, line_ranks, rank
from ground.planners.emff.holding import Spin, States, fly
from ground.planners.emff.linear import Linear, linearise, trimmed
from ground.planners.emff.multipoles import exactly, line_array, pole_forces_n, wrenches
from ground.planners.emff.parameters import Parameters
from ground.planners.emff.planner import size


def design(**keys):
    return size(Parameters(**keys))


def spin_of(max_strength=1.2, **keys):
    found = design(**keys)
    array = trimmed(line_array(found, "dipole", np.asarray), found.rate_rad_s)
    return Spin(array, found.rate_rad_s, max_strength)


def generic(array, number=np.asarray):
    """With strengths of no particular pattern, still summing to zero."""
    drawn = np.random.default_rng(0).integers(-9000, 9000, array.strengths_a_m.shape)
    drawn[:, -1] -= drawn.sum(axis=1)
    return replace(array, strengths_a_m=number(drawn.astype(float)))


@pytest.mark.parametrize("layout", ["dipole", "y", "tetrahedron"])
def test_distant_poles_pull_as_dipoles_do(layout):
    pair = design(craft=2, spin_period_s=1e6)
    array = line_array(pair, layout, np.asarray)
    forces_n = pole_forces_n(array.positions_m[:, None] + array.poles_m, array.strengths_a_m)
    assert forces_n[1].sum(axis=0) / pair.pulls_n[0, 1] == pytest.approx([1, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("craft", "layout", "wheels", "in_plane", "in_space"),
    [
        (2, "dipole", False, 2, 2),
        (2, "y", False, 8, 8),
        (2, "dipole", True, 8, 18),
        (5, "dipole", False, 8, 8),
        (5, "y", False, 26, 26),
        (5, "tetrahedron", False, 26, 44),
        (5, "tetrahedron", True, 26, 54),
    ],
)
def test_ranks_at_rest(craft, layout, wheels, in_plane, in_space):
    assert line_ranks(design(craft=craft), layout, wheels, spinning=False) == (in_plane, in_space)


def test_four_poles_reach_full_rank_only_with_generic_strengths_and_out_of_a_plane():
    with localcontext(prec=DIGITS):
        array = generic(line_array(design(), "tetrahedron", exactly), exactly)
        assert rank(linearise(array, 0, wheels=False)) == 54
        flat = replace(array, poles_m=array.poles_m @ [[1, 0, 0], [0, 1, 0], [0, -1, 0]])
        assert rank(linearise(flat, 0, wheels=False)) == 26


@pytest.mark.parametrize("craft", [2, 3, 5])
def test_about_the_spin_angular_momentum_is_out_of_the_magnets_reach(craft):
    found = design(craft=craft)
    assert line_ranks(found, "y", wheels=False, spinning=True).in_plane == 6 * craft - 5
    full = (6 * craft - 4, 12 * craft - 6)
    assert line_ranks(found, "dipole", wheels=True, spinning=True) == full


def test_rank_sees_a_coupling_far_below_double_precision():
    with localcontext(prec=DIGITS):
        a = exactly([[1, 0, 0], [Decimal("1e-30"), 2, 0], [0, 0, 3]])
        assert rank(Linear(a, exactly([[1], [0], [0]]))) == 2


def test_drag_steers_four_of_six_states():
    a, b = np.zeros((6, 6)), np.zeros((6, 1))
    model = DragParameters().model(j2=False)
    a[:4, :4], a[4:, 4:], b[3, 0] = model.system, [[0, 1], [-1, 0]], model.push
    with localcontext(prec=DIGITS):
        assert rank(Linear(exactly(a), exactly(b))) == 4


def test_the_linear_model_at_rest_matches_finite_differences():
    array = generic(line_array(design(craft=3), "tetrahedron", np.asarray))

    def accels(change):
        shifts_m, turns_rad, extra = np.split(change.reshape(-1, 3), [2, 5])
        attitudes = Rotation.from_rotvec(turns_rad)
        arms_m = array.poles_m @ attitudes.as_matrix().mT
        places_m = (array.positions_m + np.vstack([[0, 0, 0], shifts_m]))[:, None] + arms_m
        strengths = array.strengths_a_m + np.column_stack([extra, -extra.sum(axis=1)])
        forces_n, torques_n_m = wrenches(arms_m, pole_forces_n(places_m, strengths))
        linear = forces_n / array.masses_kg[:, None]
        angular = attitudes.inv().apply(torques_n_m) / array.inertias_kg_m2[:, None]
        return np.append(linear[1:] - linear[0], angular)

    steps = np.diag([1e-4] * 15 + [1.0] * 9)
    slopes = np.transpose([(accels(s) - accels(-s)) / (2 * s.sum()) for s in steps])
    model = linearise(array, 0.0, wheels=False)
    found = np.hstack([model.a[15:, :15], model.b[15:]])
    assert found / abs(slopes).max(0) == pytest.approx(slopes / abs(slopes).max(0), abs=1e-5)


def test_the_linear_model_about_the_spin_matches_the_inertial_dynamics():
    spin = spin_of()

    def state(time_s, flat):
        states = States.of(flat)
        attitudes = Rotation.from_quat(states.quaternions).as_matrix()
        shift, turn, speed, rate = spin.errors(time_s, states, attitudes)
        return np.concatenate([shift[1:] - shift[0], turn, speed[1:] - speed[0], rate]).ravel()

    start = spin.disturbed(1e-4, 1e-5, seed=3)
    kicks = np.random.default_rng(1).normal(0, 3e-8, (2, 5, 3))
    start.velocities_m_s[:] += kicks[0]
    start.rates_rad_s[:] += kicks[1] / 10
    flat = np.hstack(start).ravel()
    step = 0.1 * spin.rates(0.0, flat, controlled=False)
    found = (state(0.1, flat + step) - state(-0.1, flat - step)) / 0.2
    for rows in np.split(np.arange(54), [12, 27, 39]):
        expected = (spin.linear.a @ state(0.0, flat))[rows]
        assert found[rows] == pytest.approx(expected, abs=2e-3 * abs(expected).max())


def test_the_controller_holds_a_spin_that_would_come_apart_and_conserves_momentum():
    spin = spin_of()
    start = spin.disturbed(0.05, math.radians(1), seed=1)
    held, free = (fly(spin, start, 0.6, controlled) for controlled in (True, False))
    assert free.lost and not held.lost
    assert held.errors_m[-1].max() < held.errors_m[0].max() / 10
    assert held.wheels_n_m_s.max() > 0.1
    assert max(held.momentum_drift, free.momentum_drift) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"craft": 2, "magnet": "air"},
        {"craft": 3, "demagnetisation": True},
        {"layout": "chain"},
        {"objective": "best-efficiency"},
        {"collector_mass_kg": 20, "combiner_mass_kg": 50, "baseline_m": 15, "spin_period_s": 3600},
    ],
)
def test_other_lines_are_held(keys):
    spin = spin_of(**keys)
    held = fly(spin, spin.disturbed(0.01 * spin.gap_m, 0.05, seed=2), 2, controlled=True)
    assert held.errors_m[-1].max() < held.errors_m[0].max() / 100
    assert held.strengths.max() <= 1.2
