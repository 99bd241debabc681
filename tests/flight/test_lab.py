"""Flights through errors that the craft is not told of."""

import numpy as np
import pytest

from tests.flying import ONSET_S, fly, injecting, mean_of, mission
from tests.lab_studies import (
    CRAFT,
    FREE,
    HOBBY_UNIT,
    LAB,
    NO_INERTIAL,
    TABLE,
    blamed_another,
    fault_study,
    finished,
    gauge_errors,
    naming_delay_s,
    prepare,
    study,
    untold_errors,
)

slow = pytest.mark.slow


def names(summary):
    return [fault.name for fault in summary.faults if fault.craft == 0]


@pytest.mark.parametrize("seeds", [4, pytest.param(300, marks=slow)])
@pytest.mark.parametrize("craft", CRAFT)
def test_a_first_day_in_the_lab(craft, seeds):
    done = finished(study(craft, LAB, seeds=seeds))
    assert len(done) > 0.99 * seeds
    assert mean_of(done, "mean_error_m") <= (0.008 if craft in FREE else 0.004)
    if craft in FREE:
        assert mean_of(done, "fuel_ratio") <= 1.5 and gauge_errors(done).max() <= 0.15


@slow
@pytest.mark.parametrize("craft", CRAFT)
def test_each_untold_error_alone(craft):
    for error in untold_errors(craft):
        assert sum(run.passed for run in study(craft, error, seeds=10)) >= 9, error


@pytest.mark.parametrize(("open_s", "close_s", "lag_s"), [(0.03, 0, 0), (0.004, 0.023, 0.05)])
def test_both_edges_of_the_valves_are_learnt(open_s, close_s, lag_s):
    valves = f"{{open_delay_s={open_s}, close_delay_s={close_s}, lag_s={lag_s}}}"
    lockstep, summary = fly(mission(f"sim.vehicle.valves={valves}"))
    last = lockstep.telemetry(0)[-1]
    assert last.open_delay_s == pytest.approx(lag_s + open_s, abs=0.002)
    assert last.close_delay_s == pytest.approx(lag_s + close_s, abs=0.002)
    assert summary.passed and not summary.faults and gauge_errors([summary]).max() < 0.03


@pytest.mark.parametrize(
    ("open_s", "least_s", "most_s"), [(0.004, 0.01, 0.01), (0.014, 0.015, 0.02)]
)
def test_the_shortest_pulse_is_one_that_opens_the_valves(open_s, least_s, most_s):
    """Long pulses of these two valves differ only by a lag."""
    valves = f"sim.vehicle.valves={{open_delay_s={open_s}, close_delay_s={open_s + 0.006}}}"
    lockstep, summary = fly(mission(valves))
    assert least_s <= lockstep.telemetry(0)[-1].min_pulse_s <= most_s and not summary.faults


def test_half_the_thrust_is_blamed_on_the_supply_and_made_up_for():
    lockstep, summary = fly(mission("sim.thrust.factor=0.5", name="stop-and-stare"))
    last = lockstep.telemetry(0)[-1]
    assert names(summary) == ["thrust_low"] and summary.passed and last.window_s > 0.3
    assert np.median(last.thruster_strength[:12]) == pytest.approx(0.5, abs=0.04)


def test_a_supply_that_sags_in_flight_is_not_blamed_on_one_thruster():
    sagging = injecting(*(f"kind='weak', thruster={i}, fraction=0.7" for i in range(12)))
    assert names(fly(mission(sagging, name="air-table"))[1]) == ["thrust_low"]


def test_a_hobby_inertial_unit_is_no_worse_than_none():
    hobby, none = (study("air-table", each, seeds=4) for each in (HOBBY_UNIT, NO_INERTIAL))
    assert not any(run.faults for run in hobby)
    assert mean_of(hobby, "mean_error_m") <= 1.05 * mean_of(none, "mean_error_m")


def test_an_inertial_unit_on_its_side_is_outvoted():
    summary = fly(mission("sim.inertial.misalignment_deg=90", name="air-table"))[1]
    assert "inertial_ignored" in names(summary) and summary.craft[0].mean_error_m < 0.003


def test_a_draught_is_learnt_from_the_innovations():
    summary = fly(mission("sim.air.draught_n=0.0005"))[1]
    assert not summary.faults and summary.craft[0].mean_error_m < 0.006


def test_on_a_steep_table_the_window_grows_unless_it_is_set():
    steep = "sim.table.tilt_rad=0.0005"
    lockstep, summary = fly(prepare("air-table", steep))
    assert summary.passed and lockstep.telemetry(0).window_s.max() > 0.5
    lockstep, summary = fly(prepare("air-table", steep, "control.window_s=0.4"))
    assert {"thrust_saturated", "off_course"} <= set(names(summary))
    assert set(lockstep.telemetry(0).window_s) == {0.4}


def test_a_floor_that_is_uneven_but_flyable_is_flown():
    floor = "sim.table={tilt_rad=0.001, patch_slope_rad=0.0003}"
    summary = fly(prepare("planar-8", "plan.craft=1", floor))[1]
    assert summary.passed and not summary.faults


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ("kind='leak', fraction=0.5", "thruster_leak"),
        ("kind='stuck_closed'", "thruster_stuck_closed"),
    ],
)
def test_poses_alone_name_a_thruster(fault, name):
    summary = fly(prepare("planar-8", injecting(f"{fault}, thruster=0", t_s=50)))[1]
    assert (summary.faults[0].name, summary.faults[0].thruster) == (name, 0)


@pytest.mark.parametrize("seeds", [2, pytest.param(60, marks=slow)])
@pytest.mark.parametrize("craft", ["spiral", *TABLE])
def test_a_stuck_valve_is_named_within_3_s(craft, seeds):
    outcomes = fault_study(craft, "stuck_open", seeds, between_s=(45, 110))
    assert max(map(naming_delay_s, outcomes)) <= 3
    assert sum(map(blamed_another, outcomes)) < 0.02 * seeds


def test_the_push_of_a_stuck_valve_is_not_lost_from_the_velocity():
    """No range corrects it afterwards. To lose 0.2 s of 0.112 N on 4.3 kg would be 5.2 mm/s."""
    errors_m_s = []
    for thruster in range(0, 12, 2):
        lockstep = fly(mission(injecting(f"kind='stuck_open', thruster={thruster}")))[0]
        cycle, truth = lockstep.telemetry(0)[ONSET_S + 4], lockstep.world.truth(0)
        true_m_s = truth.velocity_m_s[np.argmin(np.abs(truth.t_s - cycle.t_s))]
        errors_m_s.append(np.linalg.norm(cycle.estimate.velocity_m_s - true_m_s))
    assert np.mean(errors_m_s) < 0.003


@slow
def test_other_thrusters_are_seldom_blamed():
    outcomes = [
        outcome
        for craft in ("stop-and-stare", *TABLE)
        for kind in ("leak", "stuck_closed", "weak")
        for outcome in fault_study(craft, kind, 30, between_s=(45, 110))
    ]
    assert sum(map(blamed_another, outcomes)) < 0.02 * len(outcomes)
