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


def summary_of(*assignments, change=lambda truths: None):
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
        flights.append(Flight(craft, telemetry, truth))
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
