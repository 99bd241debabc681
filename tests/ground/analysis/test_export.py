import csv

import numpy as np
import pytest

from flight.errors import InputError
from flight.log.reader import read_contents
from ground.analysis.export import export_log, text_cell
from tests.ground.reports.flights import TIMED_OUT, as_from_hardware, fly


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("flown") / "run.mcap")


def rows_of(log, folder):
    result = export_log(log, folder / "run.csv")
    with result.file.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), tuple(rows[0])) == (result.rows, result.columns)
    return rows


def vectors(rows, form):
    return np.array([[float(row[form.format(axis)]) for axis in "xyz"] for row in rows])


def test_rows_hold_the_logged_truth_and_estimate_in_time_order(log, tmp_path):
    rows, contents = rows_of(log, tmp_path), read_contents(log)
    keys = [(float(row["t_s"]), row["craft"]) for row in rows]
    assert keys == sorted(set(keys))
    own, truth = [row for row in rows if row["craft"] == "1"], contents.messages(1, "truth")
    assert np.allclose(vectors(own, "true_{}_m"), [each["position_m"] for each in truth], atol=1e-9)
    cycle = next(each for each in contents.messages(1, "telemetry") if each["t_s"] == 30)
    row = [row for row in own if row["t_s"] == "30"]
    assert vectors(row, "est_{}_m")[0] == pytest.approx(cycle["estimate"]["position_m"])
    assert vectors(row, "est_v{}_m_s")[0] == pytest.approx(cycle["estimate"]["velocity_m_s"])
    assert vectors(row, "sigma_a{}_rad")[0] == pytest.approx(cycle["attitude_sigma_rad"])
    assert (own[0]["phase"], own[0]["est_x_m"], own[0]["ref_x_m"]) == ("converge", "", "")


def test_the_reference_is_the_spiral_that_was_asked_for(log, tmp_path):
    rows = [r for r in rows_of(log, tmp_path) if (r["craft"], r["phase"]) == ("0", "maneuver")]
    t_s, reference_m = [float(row["t_s"]) for row in rows], vectors(rows, "ref_{}_m")
    assert np.linalg.norm(reference_m[[0, -1]], axis=1) == pytest.approx([0.2, 0.25], abs=1e-4)
    slopes_m_s = np.gradient(reference_m, t_s, axis=0)
    assert np.allclose(vectors(rows, "ref_v{}_m_s"), slopes_m_s, atol=1e-3)
    errors_m = np.linalg.norm(vectors(rows, "true_{}_m") - reference_m, axis=1)
    assert np.allclose(errors_m, [float(row["error_m"]) for row in rows], atol=1e-9)


def test_truth_is_empty_on_hardware_and_a_formula_stays_text(log, tmp_path):
    rows = rows_of(as_from_hardware(log, tmp_path / "bench.mcap", '=SUM(1,2)"nan'), tmp_path)
    assert {row[key] for row in rows for key in row if key.startswith("true_")} == {""}
    assert float(rows[-1]["fuel_g"]) == pytest.approx(float(rows[-1]["gauge_fuel_g"]))
    assert {(row["craft"], row["scenario"]) for row in rows} == {("1", "'=SUM(1,2)\"nan")}


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "\t=1", "\r=1"])
def test_every_start_of_a_formula_is_disarmed(text):
    assert text_cell(text).startswith("\"'")


def test_a_fault_is_named_once_in_its_row(tmp_path):
    rows = rows_of(fly(tmp_path / "run.mcap", overrides=TIMED_OUT), tmp_path)
    raised = [row for row in rows if row["faults"] and row["craft"] == "0"]
    assert [row["faults"] for row in raised] == ["start_not_reached"]
    assert 12 <= float(raised[0]["t_s"]) <= 13


def test_nothing_is_replaced_unasked_and_the_log_never(log, tmp_path):
    mine = tmp_path / "mine.csv"
    mine.write_text("mine")
    for out, force, cause in (
        (mine, False, "exists"),
        (log, True, "itself"),
        (tmp_path, True, "folder"),
    ):
        with pytest.raises(InputError, match=cause):
            export_log(log, out, force=force)
    assert mine.read_text() == "mine"
    assert export_log(log, mine, force=True).file.read_text().startswith("t_s,craft,phase,true_x_m")
