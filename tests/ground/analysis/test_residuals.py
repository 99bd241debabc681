"""The survey check and the pose innovations, on errors that were planted."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ground
from ground.analysis.ranges import logged_ranges
from ground.analysis.summary import summarise
from ground.analysis.survey import check_survey
from ground.reports.page import render_page
from ground.reports.run import run_page
from ground.reports.run.view import RunView
from tests.benchmarks.survey import checked, one_beacon_off
from tests.flying import scenario
from tests.ground.reports.flights import SHORT, ReadPage, fly, read_page


def test_a_beacon_that_is_off_draws_a_warning_everywhere_and_is_among_those_named(tmp_path):
    moved = scenario(one_beacon_off(2, by_m=0.02)).changed(SHORT)  # beacon 2, outwards
    result = ground.run(moved, out=tmp_path)
    [warning] = result.to_json()["warnings"]
    assert warning.startswith("ranging.beacon") and "further apart" in warning
    assert "Beacons 2 and" in warning or "and 2 seem" in warning
    assert ground.report_logs(result.log).warnings == (warning,)
    page = read_page(result.report)
    assert warning in page.text and len(page.charts["Range residuals"][0]["series"]) == 5


def test_with_exact_files_the_residuals_are_the_noise(tmp_path):
    exact = {"sim.ranging": {"survey_sigma_m": 0, "calibration_sigma": 0}, "sim.echo_fraction": 0}
    recording = ground.read_log(fly(tmp_path / "run.mcap", overrides=SHORT | exact))
    ranges = logged_ranges(recording, recording.flights[0])
    assert ranges.residual_m.mean() == pytest.approx(0, abs=3e-4)
    assert ranges.residual_m.std() == pytest.approx(0.0033, rel=0.1)

    # Warm air, a bias of each receiver and echoes are not the survey's fault.
    rng = np.random.default_rng(0)
    errors_m = 0.007 * ranges.distance_m + rng.normal(0, 0.002, 24)[ranges.receiver]
    errors_m += 0.3 * (rng.random(len(errors_m)) < 0.05)
    spoilt = replace(ranges, residual_m=ranges.residual_m + errors_m)
    assert check_survey([spoilt], recording.settings).log_odds < 0


@pytest.mark.slow
@pytest.mark.parametrize("realism", ["matched", "lab"])
@pytest.mark.parametrize(("sigma_m", "allowed"), [(0.001, (0, 1)), (0.01, (9, 10))])
def test_a_survey_of_10_mm_is_told_from_one_of_1_mm(realism, sigma_m, allowed):
    given = f"sim.realism={realism}", f"sim.ranging.survey_sigma_m={sigma_m}"
    checks = [checked(seed, *given) for seed in range(200, 210)]
    assert sum(bool(each and each.warnings) for each in checks) in allowed


@pytest.mark.parametrize(("times", "warned"), [(3, False), (5, True)])
def test_pose_innovations_are_shown_against_the_files_noise(times, warned):
    recording = ground.read_log(Path(__file__).parents[2] / "samples/log-v2.mcap")
    cycles, mocap = recording.flights[0].telemetry, recording.settings.mocap
    cycles.pose_innovation_m = times * mocap.position_noise_m
    cycles.pose_innovation_rad = mocap.attitude_noise_rad
    run = RunView(recording, summarise(recording.flights, recording.profile, recording.settings))
    assert [text.partition(":")[0] for text in run.warnings] == ["mocap.position_noise_m"] * warned
    page = ReadPage(render_page(run_page(run)))
    assert f"median is {times}.0 times the file's noise" in page.text
    line = page.series("Pose innovations: attitude", "The file's noise")
    assert list(line["y"]) == pytest.approx([1000 * mocap.attitude_noise_rad] * 2)
