import numpy as np
import pytest
from scipy.integrate import solve_bvp

from ground.planners.apertures.approach import Approach
from ground.planners.apertures.redefining import Parameters, plan


@pytest.mark.parametrize(("craft", "ratio"), [(2, 0.1), (3, 20.0), (5, 3000.0)])
def test_the_closed_form_solves_the_boundary_value_problem(craft, ratio):
    """States and co-states by collocation, from the thesis's equations 4.34 to 4.36."""
    duration_s, wavelength_m = 8.0, 2.0
    offsets_m, velocities_m_s = np.random.default_rng(craft).normal(size=(2, craft, 2))

    def rates(_, y):
        _, velocity, pull, push = y.reshape(4, 2 * craft, -1)
        return np.vstack([velocity, -push / (2 * ratio), 0 * pull, -pull])

    def conditions(start, end):
        start, end = start.reshape(4, craft, 2), end.reshape(4, craft, 2)
        image_slope = 4 * (end[0][:, None] - end[0]).sum(axis=1) / wavelength_m**2
        misses = start[0] - offsets_m, start[1] - velocities_m_s, end[1], end[2] - image_slope
        return np.ravel(misses)

    shares = np.linspace(0, 1, 801)
    solved = solve_bvp(rates, conditions, np.linspace(0, duration_s, 5), np.zeros((8 * craft, 5)))
    assert solved.success
    position, _, _, push = solved.sol(shares * duration_s).T.reshape(-1, 4, craft, 2).swapaxes(0, 1)
    accels = np.linalg.norm(push, axis=2) / (2 * ratio)

    approach = Approach(offsets_m @ [1, 1j], velocities_m_s @ [1, 1j], duration_s)
    ends_m = approach.best_ends_m(approach.give(ratio, wavelength_m))
    assert approach.path_m(ends_m, shares) == pytest.approx(position @ [1, 1j], abs=1e-6)
    for ours, power in ((approach.effort_m2_s3(ends_m), 2), (approach.dv_m_s(ends_m), 1)):
        integral = np.trapezoid(accels**power, shares * duration_s, axis=0).sum()
        assert ours == pytest.approx(integral, rel=1e-3)


def test_the_study_meets_its_limits():
    """With velocity errors alone, braking takes 1/4; exact baselines save 1/N of the other 3/4."""
    keys = {"position_error_m": 0.0, "draws": 2000, "weight_ratios": [0.0, 1e15]}
    figures = plan(Parameters(compare_craft=[2, 5], **keys), None).figures
    assert figures["study_craft"] == [2, 4, 5]
    exact, braking = figures["effort_shares"]
    assert exact == pytest.approx([1 - 0.75 / craft for craft in (2, 4, 5)], abs=0.015)
    assert braking == pytest.approx([0.25] * 3)
    assert figures["dv_shares"][1] == pytest.approx([3 / 5] * 3, rel=1e-3)
    assert figures["baseline_errors"][0] == pytest.approx([0] * 3, abs=1e-12)
    # Two craft each stop 15 m away along each axis, on a baseline of 500 m.
    assert figures["baseline_errors"][1][0] == pytest.approx(2 * 15 / 500, rel=0.03)
