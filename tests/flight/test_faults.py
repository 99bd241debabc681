"""Each fault that can be injected, and what the craft does about it."""

import numpy as np
import pytest

from flight.errors import InputError
from flight.faults import RULES, Fault, fault_message
from tests.fault_studies import approach_study, false_alarms, thruster_study
from tests.flying import ONSET_S, fly, injecting, mission


def flown(fault, *assignments, name="spiral", seed=0):
    lockstep, summary = fly(mission(injecting(fault), *assignments, name=name), seed)
    return lockstep, summary, [each.name for each in summary.faults if each.craft == 0]


def safe(summary):
    return all(
        check.passed for check in summary.checks if check.name in ("no_contact", "inside_arena")
    )


@pytest.mark.parametrize("seeds", [1, pytest.param(10, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["stuck_open", "stuck_closed", "weak", "leak"])
def test_thruster_faults_are_named_in_time(kind, seeds):
    cases = thruster_study(kind, seeds)
    assert not any(case.blamed_another or case.touched for case in cases)
    if kind in ("stuck_open", "leak"):
        most_s = 2 if kind == "stuck_open" else 3  # a small leak must be told from a bias
        assert all(case.delay_s is not None and case.delay_s <= most_s for case in cases)
    else:
        assert max(case.firings for case in cases) <= 5
        # Some thrusters hardly fire after the onset, and cannot be caught out.
        assert sum(case.delay_s is not None for case in cases) >= len(cases) / 2
    if kind == "weak":
        assert max(case.mean_error_m for case in cases) <= 0.010


@pytest.mark.parametrize("runs", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_no_false_fault(runs):
    assert false_alarms(runs) == []


@pytest.mark.parametrize("runs", [16, pytest.param(200, marks=pytest.mark.slow)])
def test_no_contact_in_approaches_with_room_to_brake(runs):
    assert min(approach_study(runs)) > 0.22


def test_those_approaches_do_collide_without_the_guard():
    assert np.mean(np.array(approach_study(8, "safety.guard=false")) < 0.22) > 0.5


def test_with_a_dead_thruster_it_turns_and_finishes_the_spiral():
    _, summary, faults = flown("kind='stuck_closed', thruster=0")
    assert faults == ["thruster_stuck_closed", "turning_to_continue"]
    assert summary.craft[0].completed and summary.craft[0].mean_error_m < 0.01 and safe(summary)


def test_where_no_attitude_will_do_it_stops_and_says_why():
    lockstep, summary, faults = flown("kind='stuck_closed', thruster=0", name="stop-and-stare")
    assert faults == ["thruster_stuck_closed", "cannot_continue"] and safe(summary)
    assert np.linalg.norm(lockstep.world.truth(0).velocity_m_s[-1]) < 0.005


@pytest.mark.parametrize("thruster", range(12))
def test_with_a_dead_thruster_it_stops_on_the_way_to_its_start(thruster):
    prepared = mission(injecting(f"kind='stuck_closed', thruster={thruster}", t_s=15))
    lockstep, summary = fly(prepared, thruster)
    assert safe(summary) and np.linalg.norm(lockstep.world.truth(0).velocity_m_s[-1]) < 0.005


@pytest.mark.parametrize(
    ("vehicle", "thruster", "expected"),
    [
        ("spheres-table", 2, "thruster_stuck_open"),
        ("spheres-table", 1, "one_of_two_valves_open"),
        ("planar-8", 0, "thruster_stuck_open"),
    ],
)
def test_a_stuck_valve_on_the_table_stops_the_run(vehicle, thruster, expected):
    fault = f"kind='stuck_open', thruster={thruster}"
    _, summary, faults = flown(fault, f"vehicle={vehicle}", name="air-table")
    assert faults == [expected] and safe(summary)


@pytest.mark.parametrize(
    "unlike_the_file",
    [
        "sim.vehicle.valves.open_delay_s=0.009",
        "sim.vehicle.valves.open_delay_s=0.002",
        "sim.vehicle.valves.crowding=0.88",
        "sim.vehicle.mass_kg=4.9",
    ],
)
def test_a_vehicle_file_that_is_a_little_wrong_raises_no_fault(unlike_the_file):
    prepared = mission(unlike_the_file)
    assert [fault for seed in range(3) for fault in fly(prepared, seed)[1].faults] == []


def test_a_light_craft_does_not_take_its_own_thrust_for_a_bump():
    light = (
        "vehicle.mass_kg=0.6",
        "vehicle.tank.propellant_kg=0.05",
        "vehicle.tank.position_m=[0,0,0]",
    )
    assert not fly(mission(*light, "vehicle.inertial.accel_range_m_s2=0.24"))[1].faults


def test_a_stuck_valve_is_opposed_and_the_other_craft_stops():
    lockstep, summary, _ = flown("kind='stuck_open', thruster=2")
    truth = lockstep.world.truth(0)[5 * (ONSET_S + 20)]
    assert np.linalg.norm(truth.rate_rad_s) < 1  # unopposed, it would be 10 rad/s by now
    assert [each.name for each in summary.faults if each.craft == 1] == ["formation_stopped"]


def test_a_supply_cutoff_ends_the_flow():
    lockstep, _, faults = flown(
        "kind='stuck_open', thruster=2", "vehicle.valves.supply_cutoff=true"
    )
    assert "supply_cut" in faults and np.ptp(lockstep.world.truth(0).impulse_n_s[-10:]) == 0


@pytest.mark.parametrize(
    ("fault", "scenario", "expected"),
    [
        ("kind='dead_beacon', beacon=1", "spiral", ["beacon_silent"]),
        ("kind='moved_beacon'", "spiral", ["beacon_moved"]),
        ("kind='gyro_bias'", "spiral", ["gyro_bias"]),
        ("kind='gyro_saturation', duration_s=20", "spiral", ["gyro_saturated"]),
        ("kind='bump'", "spiral", ["bump"]),
        ("kind='pose_loss', duration_s=10", "spiral", ["navigation_lost", "navigation_regained"]),
        ("kind='pose_loss', duration_s=3", "air-table", ["navigation_lost", "navigation_regained"]),
        ("kind='link_delay', link='radio', delay_s=2", "spiral", []),
        ("kind='link_corruption', link='radio'", "spiral", []),
    ],
)
def test_faults_that_are_flown_through(fault, scenario, expected):
    _, summary, faults = flown(fault, name=scenario)
    assert faults == expected and summary.passed


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("kind='empty_tank'", ["no_thrust"]),
        ("kind='pose_loss'", ["navigation_lost", "navigation_not_regained"]),
        ("kind='link_loss', link='radio'", ["craft_silent"]),
    ],
)
def test_faults_that_stop_the_formation(fault, expected):
    _, summary, faults = flown(fault)
    assert faults == expected and not any(craft.completed for craft in summary.craft)


def test_navigation_is_lost_when_ranges_arrive_but_none_is_accepted():
    moved = [f"kind='moved_beacon', beacon={i}, offset_m=[0.1, 0.15, 0]" for i in range(5)]
    lockstep, summary = fly(mission(injecting(*moved), "arena.half_size_m=[1, 1, 1]"))
    lost = summary.faults[0]
    assert (lost.name, lost.t_s) == ("navigation_lost", pytest.approx(ONSET_S + 5.5, abs=1))
    assert lockstep.telemetry(0)[ONSET_S + 3].rejected > 50
    assert "navigation_regained" in [fault.name for fault in summary.faults]


def test_it_stops_while_there_is_fuel_to_do_so():
    lockstep, summary = fly(mission("vehicle.tank.propellant_kg=0.004"))
    assert summary.faults[0].name == "fuel_low"
    for craft in (0, 1):
        assert np.linalg.norm(lockstep.world.truth(craft).velocity_m_s[-1]) < 0.003
        assert lockstep.world.crafts[craft].propulsion.propellant_kg > 0


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("kind='stuck_opn', thruster=1", r"fault\[0\]\.kind: .*did you mean stuck_open"),
        ("kind='weak'", r"fault\[0\]\.thruster: a weak fault needs"),
        ("kind='weak', thruster=12", r"fault\[0\]\.thruster: there are 12"),
        ("kind='bump', thruster=1", r"fault\[0\]\.thruster: does not apply"),
        ("kind='bump', craft=2", r"fault\[0\]\.craft: the plan has craft 0 to 1"),
    ],
)
def test_a_bad_fault_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        mission(injecting(fault))


def test_every_fault_has_a_rule_whose_message_can_be_filled_in():
    assert set(RULES) == set(Fault)
    assert not any("{" in fault_message(fault, 1, 0.5) for fault in Fault)
