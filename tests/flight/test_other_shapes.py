"""Errors of shapes that neither the filter nor the simulator has."""

import numpy as np
import pytest

from flight.messages import SampleKind
from tests.lab_studies import LAB, prepare
from tests.tampering import fly_tampered, losing, one_wild_block, wandering_poses


def flown(craft, edit):
    summary = fly_tampered(prepare(craft, LAB, "plan.craft=1"), edit)[1]
    assert summary.craft[0].completed
    return summary.craft[0].mean_error_m, {fault.name for fault in summary.faults}


@pytest.mark.parametrize("craft", ["air-table", "stanford"])
def test_poses_whose_errors_last_many_frames(craft):
    error_m, faults = flown(craft, wandering_poses(0.0005, 0.002, memory_s=0.1))
    assert error_m < 0.004 and faults <= {"bump"}


@pytest.mark.parametrize(
    ("field", "value"), [("accel_m_s2", 1000.0), ("accel_m_s2", np.nan), ("gyro_rad_s", np.inf)]
)
def test_one_wild_inertial_block(field, value):
    error_m, faults = flown("air-table", one_wild_block(70.0, field, value))
    assert error_m < 0.004 and faults <= {"bump", "gyro_saturated"}


def test_an_inertial_unit_that_never_speaks_is_named():
    error_m, faults = flown("air-table", losing(SampleKind.INERTIAL))
    assert error_m < 0.004 and faults == {"inertial_silent"}


def test_valve_reports_that_are_lost_now_and_then():
    error_m, faults = flown("planar-8", losing(SampleKind.VALVES, share=0.02))
    assert error_m < 0.004 and not faults
