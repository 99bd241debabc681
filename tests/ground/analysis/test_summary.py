"""The figures of a made-up flight, whose errors are known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.faults import Fault
from flight.messages import Phase, Telemetry
from ground.analysis.recording import Flight
from ground.analysis.summary import summarise
from sim.craft import Truth
from tests.flying import mission


def summary_of(*assignments, change=lambda truths: None, told=lambda telemetry: None, true=True):
    prepared, flights = mission(*assignments), []
    for craft in (0, 1):
        telemetry, truth = Telemetry.rows(140), Truth.rows(700)
        telemetry.t_s, telemetry.profile_start_s = np.arange(140), 10.1
        telemetry.phase = [Phase.POSITION] * 10 + [Phase.MANEUVER] * 121 + [Phase.HOLD] * 9
        truth.t_s = np.arange(700) / 5
        points = prepared.plan.profile.sample(craft, truth.t_s - 10.1)
        truth.position_m = points.position_m + np.outer(
            np.where(truth.t_s < 10, 0.1, 0.003), [0, 0, 1]
        )
        tilt = Rotation.from_euler("x", 1.5, degrees=True)
        truth.quaternion = -(tilt * Rotation.from_quat(points.quaternion)).as_quat()
        truth.impulse_n_s = 0.006 * truth.t_s
        last = prepared.plan.profile.sample(craft, telemetry.t_s - 10.1)
        for motion in (telemetry.reference, telemetry.estimate):
            motion.position_m, motion.quaternion = last.position_m, last.quaternion
        telemetry.located, telemetry.fuel_used_kg = True, 1e-5 * telemetry.t_s
        told(telemetry)
        flights.append(Flight(craft, telemetry, truth if true else None))
    change([flight.truth for flight in flights])
    return summarise(flights, prepared.plan.profile, prepared.settings)


def failures(summary):
    return [check.name for check in summary.checks if not check.passed]


@pytest.mark.parametrize("cause", ["the truth ends early", "the board's clock is wrong"])
def test_a_simulated_craft_that_lost_time_does_not_pass(cause):
    prepared, flights = mission(), []
    for craft in (0, 1):
        telemetry, truth = Telemetry.rows(140), Truth.rows(700 if "clock" in cause else 40)
        telemetry.t_s, truth.t_s = np.arange(140), np.arange(len(truth)) / 5
        telemetry.phase = [Phase.POSITION] * 10 + [Phase.MANEUVER] * 121 + [Phase.HOLD] * 9
        telemetry.fault_count[20] = "clock" in cause
        telemetry.faults["code"][20, 0] = Fault.BOARD_CLOCK_WRONG
        flights.append(Flight(craft, telemetry, truth))
    assert "in_step" in failures(summarise(flights, prepared.plan.profile, prepared.settings))


def test_figures_cover_the_maneuver_alone():
    summary = summary_of()
    craft = summary.craft[1]
    assert summary.passed and summary.min_separation_m == pytest.approx(0.4)
    assert (craft.mean_error_m, craft.max_error_m) == pytest.approx((0.003, 0.003))
    assert craft.mean_attitude_error_deg == pytest.approx(1.5)
    assert craft.impulse_n_s == pytest.approx(0.726)
    assert craft.fuel_g == pytest.approx(0.726 / 0.112 * 0.352, rel=1e-3)
    assert craft.gauge_fuel_g == pytest.approx(1.21)
    assert craft.total_fuel_g == pytest.approx(0.006 * 139.8 / 0.112 * 0.352, rel=1e-3)
    assert (summary.verdict, summary.warnings) == ("Passed", ())


def test_a_missed_requirement_fails_the_run():
    assert failures(summary_of("requirements.mean_error_m=0.002")) == ["mean_error_m"]


def test_contact_between_two_samples_fails_the_run():
    def pass_through(truths):
        truths[0].position_m[5] = [-0.44, 0, 0.1]

    assert failures(summary_of(change=pass_through)) == ["no_contact"]


def test_leaving_the_arena_fails_the_run():
    def stray(truths):
        truths[0].position_m[5, 2] = 0.66

    assert failures(summary_of(change=stray)) == ["inside_arena"]


def ending_with(**changes):
    def change(truths):
        for field, value in changes.items():
            if field == "turn_deg":
                turn = Rotation.from_euler("z", value, degrees=True)
                truths[1].quaternion[680:] = (
                    turn * Rotation.from_quat(truths[1].quaternion[-1])
                ).as_quat()
            else:
                truths[1][field][680:] += value

    return change


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"position_m": [0, 0, 0.057]}, "craft 1 ended off target: 60.0 mm and 1.5 deg"),
        ({"turn_deg": 12}, "off target: 3.0 mm and 12.1 deg"),
        (
            {"velocity_m_s": [0.009, 0.012, 0]},
            "still moving: 3.0 mm and 1.5 deg from its target, at 15.0 mm/s",
        ),
        ({"rate_rad_s": [0, 0, np.radians(8)]}, "and 8.0 deg/s"),
        ({"position_m": [np.nan, 0, 0]}, "off target"),
    ],
)
def test_a_craft_that_ends_far_off_or_moving_has_not_completed(changes, words):
    summary = summary_of(change=ending_with(**changes))
    assert [craft.completed for craft in summary.craft] == [True, False] and not summary.passed
    assert words in summary.checks[0].detail


def report_a_turn(telemetry):
    telemetry.fault_count[50], telemetry.faults["code"][50, 0] = 1, Fault.TURNING_TO_CONTINUE


@pytest.mark.parametrize(
    ("assignment", "changes", "completed"),
    [
        (
            "seed=0",
            {"position_m": [0, 0, 0.03], "turn_deg": 5, "velocity_m_s": [0.006, 0, 0]},
            True,
        ),
        ("control.law=stock", {"position_m": [0, 0, 0.1]}, True),
        ("control.law=stock", {"position_m": [0, 0, 0.2]}, False),
        ("redefine.enabled=true", {"position_m": [0, 0.1, 0.12]}, True),
        ("redefine.enabled=true", {"position_m": [0, 0, 0.16]}, False),
        ("redefine.enabled=true", {"velocity_m_s": [0, 0, 0.02]}, False),
        ("vehicle.valves.min_pulse_s=0.2", {"velocity_m_s": [0, 0, 0.015]}, True),
        (f"algorithms.guidance={__file__}:mine", {"position_m": [0, 0, 0.3]}, True),
    ],
    ids=lambda value: str(value)[:19],
)
def test_an_ending_is_judged_by_what_the_craft_could_and_should_do(assignment, changes, completed):
    summary = summary_of(assignment, change=ending_with(**changes))
    assert summary.craft[1].completed == completed


@pytest.mark.parametrize(("hold_s", "completed"), [(0, True), (1, False)])
def test_a_craft_that_had_no_time_to_settle_may_be_faster(hold_s, completed):
    given = "control.rate_hz=5", f"phases.hold_s={hold_s}"
    summary = summary_of(*given, change=ending_with(velocity_m_s=[0.015, 0, 0]))
    assert summary.craft[1].completed == completed


def test_a_craft_that_turned_on_purpose_may_face_away_but_not_spin():
    assert summary_of(change=ending_with(turn_deg=90), told=report_a_turn).passed
    assert not summary_of(change=ending_with(rate_rad_s=0.2), told=report_a_turn).passed


def test_a_pass_with_no_truth_says_so_and_needs_a_located_craft():
    def lose_the_way(telemetry):
        telemetry.located[-3:], telemetry.estimate.rate_rad_s[-1, 2] = False, np.radians(20)

    assert summary_of(true=False).to_json()["verdict"] == "Passed, by the craft's own estimate"
    lost = summary_of(true=False, told=lose_the_way)
    assert not lost.passed and "without knowing where it was" in lost.checks[0].detail
    assert "turning at 20.0 deg/s by its gyros" in lost.checks[0].detail


def test_straying_draws_a_warning_even_if_the_craft_comes_back():
    def stray(truths):
        truths[1].position_m[300, 2] = 0.051

    summary = summary_of(change=stray)
    assert summary.passed and len(summary.warnings) == 1
    assert (
        "craft 1 strayed 51 mm from its profile, at 60.0 s; it believed 0 mm" in summary.warnings[0]
    )


def test_baseline_error_is_what_the_craft_do_not_share():
    def part(truths):
        truths[0].position_m[50:171] += [0.003, 0.004, 0]  # for a fifth of the maneuver

    assert summary_of().max_baseline_error_m == pytest.approx(0, abs=1e-12)
    summary = summary_of(change=part)
    assert summary.max_baseline_error_m == pytest.approx(0.005)
    assert summary.mean_baseline_error_m == pytest.approx(0.001)
    limits = "requirements={mean_baseline_error_m = 0.002, max_baseline_error_m = 0.004}"
    assert failures(summary_of(limits, change=part)) == ["max_baseline_error_m"]
