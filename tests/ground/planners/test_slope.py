"""The table's slope against the craft's authority, worked by hand.

Two thrusters of 0.086 N, at 94 % each, move 12.43 kg at 13.0 mm/s^2 along a body axis: the pull
of 1.33 mrad over the whole period, and of 0.53 mrad in a window of 0.4 s.
"""

import pytest

import ground
from tests.flying import scenario

CREEP = 'plan={kind = "waypoints", table = "t_s,x_m,y_m\\n0,0,0\\n100,0.01,0"}'


def warnings_of(tilt_rad, *assignments):
    table = f"sim.table={{tilt_rad = {tilt_rad}, patch_slope_rad = 1e-4}}"
    return ground.plan(scenario(table, *assignments, name="air-table")).warnings


@pytest.mark.parametrize(
    ("assignment", "limit_rad", "cure"),
    [
        ("seed=0", 1.33e-3, "even over the whole period"),
        ("control.window_s=0.4", 0.53e-3, "lengthen control.window_s"),
        ("navigation.sensor=ranging", 0.53e-3, "lengthen control.window_s"),
    ],
)
def test_a_slope_that_the_craft_cannot_hold_draws_a_warning(assignment, limit_rad, cure):
    assert warnings_of(0.9 * limit_rad - 1e-4, CREEP, assignment) == []
    [warning] = warnings_of(1.05 * limit_rad - 1e-4, CREEP, assignment)
    assert warning.startswith("sim.table.tilt_rad") and cure in warning


def test_the_maneuver_counts_with_the_slope():
    assert warnings_of(1e-3, CREEP) == []
    [warning] = warnings_of(1e-3)
    assert "plan.max_accel_m_s2" in warning
