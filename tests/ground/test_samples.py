"""Files of each released format must keep opening. Add to tests/samples; never change one."""

from pathlib import Path

import pytest

import ground
from flight.log.writer import FORMAT_VERSION

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_version_1_scenario_and_vehicle_fly():
    assert ground.simulate(SAMPLES / "scenario-v1.toml").passed


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_log_of_each_version_opens_whole(version, tmp_path):
    log = SAMPLES / f"log-v{version}.mcap"  # of that scenario
    recording = ground.read_log(log)
    assert recording.complete and recording.settings.vehicle.mass_kg == 10
    assert recording.flights[0].truth.position_m[0] == pytest.approx([0.3, 0, 0])
    assert len(recording.samples(0)) > 100 and recording.pulses(0).length_ms.any()
    poses = (samples := recording.samples(0))[samples.kind == 3]
    assert poses.position_m[0] == pytest.approx([0.3, 0, 0], abs=1e-3)
    [summary] = ground.report_logs(log, out=tmp_path).summaries
    assert summary.passed and "navigation_lost" in [fault.name for fault in summary.faults]
    # Later flight code may well command other pulses, but it must be able to try.
    replayed = ground.replay_log(log, out=tmp_path).to_json()["cycles"]
    assert replayed == len(recording.flights[0].telemetry)
