"""Errors of shapes that neither the filter nor the simulator has."""

import numpy as np
import pytest

from flight.messages import SampleKind
from tests.lab_studies import LAB, prepare
from tests.tampering import fly_tampered, losing, wandering_poses, wild_blocks


def flown(craft, edit):
    summary = fly_tampered(prepare(craft, LAB, "plan.craft=1"), edit)[1]
    assert summary.craft[0].completed
    return summary.craft[0].mean_error_m, {fault.name for fault in summary.faults}


@pytest.mark.parametrize("craft", ["air-table", "stanford"])
def test_poses_whose_errors_last_many_frames(craft):
    error_m, faults = flown(craft, wandering_poses(0.0005, 0.002, memory_s=0.1))
    assert error_m < 0.004 and faults <= {"bump"}


@pytest.mark.parametrize("value", [5.0, 1000.0, np.inf, np.nan])
@pytest.mark.parametrize("field", ["accel_m_s2", "gyro_rad_s"])
def test_one_wild_inertial_block(field, value):
    error_m, faults = flown("air-table", wild_blocks([70], field, value))
    assert error_m < 0.004 and faults <= {"bump", "gyro_saturated"}


def test_glitches_far_apart_do_not_widen_the_gyros_range():
    glitches = wild_blocks([50, 60, 70, 80], "gyro_rad_s", 5.0)
    lockstep = fly_tampered(prepare("air-table", "plan.craft=1"), glitches)[0]
    assert lockstep.autopilots[0].computer.estimator.inertial.gyro_range_rad_s == 1.45


def test_thrust_that_noisy_poses_leave_uncertain_is_not_called_absent():
    noisy = wandering_poses(0.0005, 0.002, memory_s=0.1, seed=1)
    assert fly_tampered(prepare("planar-8", LAB), noisy, seed=1)[1].craft[0].completed


def test_an_inertial_unit_that_never_speaks_is_named():
    error_m, faults = flown("air-table", losing(SampleKind.INERTIAL))
    assert error_m < 0.004 and faults == {"inertial_silent"}


def test_valve_reports_that_are_lost_now_and_then():
    error_m, faults = flown("planar-8", losing(SampleKind.VALVES, share=0.02))
    assert error_m < 0.004 and not faults
