"""Hajovsky's 14 cases. Expected values are the thesis's, recomputed by a separate program."""

import math

import numpy as np
import pytest

from ground.planners.drag.bounded import shortest_periods
from ground.planners.drag.commands import plates_m2_kg, respond
from ground.planners.drag.figures import coast_after, plan_figures
from ground.planners.drag.lq import shortest_lq_periods
from ground.planners.drag.parameters import Parameters
from ground.planners.drag.planner import plate_command

SHAPES = {"I": "in-plane", "E": "ellipse", "P": "payload", "S": "separation"}
# Start, target, radius (km), periods, published time.
TRANSFERS = {
    "4.1": ("I50", "I500", 6800, 4, "6:12:02"),
    "4.2": ("E50", "I500", 6800, 6, "9:18:03"),
    "4.3": ("P50", "I500", 6800, 10, "15:30:05"),
    "4.4": ("I50", "E500", 6800, 10, "15:30:05"),
    "4.5": ("E50", "E500", 6800, 8, "12:24:04"),
    "4.6": ("P50", "E500", 6800, 16, "24:48:08"),
    "A.1": ("I500", "I50", 6800, 4, "6:12:02"),
    "A.2": ("E500", "I50", 6800, 10, "15:30:05"),
    "A.3": ("I500", "E50", 6800, 6, "9:18:03"),
    "A.4": ("E500", "E50", 6800, 8, "12:24:04"),
    "B.1": ("I50", "I250", 7000, 7, "11:19:59"),
    "B.2": ("E50", "I250", 7000, 21, "33:59:59"),
    "B.3": ("I50", "E150", 7000, 54, "87:25:40"),
    "B.4": ("E50", "E150", 7000, 36, "58:17:07"),
}
REVERSES = {"A.1": "4.1", "A.2": "4.4", "A.3": "4.2", "A.4": "4.5"}
# Each craft's dv (mm/s), loss as the thesis counts it, physical loss, peak, two costs, drift (cm).
LQ = {
    "4.1": (10.482, 10.482, 17.413, 18.62, 0.02857, 0.6473, 1.17e-5, 8.06),
    "4.2": (11.507, 11.507, 19.117, 20.44, 0.02641, 0.6097, 4.01e-6, 4.48),
    "4.3": (21.387, 56.440, 64.646, 69.12, 0.05967, 4.1376, 1.80e-6, -1.95),
    "4.4": (89.644, 89.644, 148.921, 159.24, 0.08393, 18.325, 1.16e-5, -2.22),
    "4.5": (80.691, 80.691, 134.048, 143.33, 0.09563, 18.602, 1.52e-5, -2.93),
    "4.6": (101.479, 136.532, 197.697, 211.39, 0.08917, 21.077, 8.29e-6, -2.62),
    "B.1": (2.459, 2.459, 4.253, 4.56, 0.09167, 0.01969, 1.82e-7, 1.05),
    "B.2": (8.627, 8.627, 14.922, 16.00, 0.09864, 0.07534, 2.47e-8, 0.19),
    "B.3": (25.736, 25.736, 44.518, 47.75, 0.09879, 0.2571, 2.54e-8, -0.02),
    "B.4": (17.158, 17.158, 29.679, 31.83, 0.09928, 0.1714, 2.54e-8, -0.03),
}
# Least loss as the thesis counts it; shortest LQ and least time, in periods.
BOUNDED = {
    "4.1": (12.876, 2.27, 1.732),
    "4.2": (12.094, 2.44, 2.085),
    "4.3": (43.699, 5.39, 3.115),
    "4.4": (125.753, 8.26, 6.150),
    "4.5": (116.106, 7.86, 5.824),
    "4.6": (162.211, 9.49, 5.480),
    "B.1": (3.531, 6.58, 5.461),
    "B.2": (12.853, 20.33, 14.257),
    "B.3": (39.728, 53.20, 41.119),
    "B.4": (26.488, 35.98, 27.961),
}
LONG = [pytest.param(name, marks=pytest.mark.slow) for name in ("B.2", "B.3", "B.4")]
SEARCHED = [*list(BOUNDED)[:7], *LONG]


def case(name, **changes):
    start, target, radius_km, periods, _ = TRANSFERS[name]
    keys = {
        "start": SHAPES[start[0]],
        "start_separation_m": float(start[1:]),
        "target": SHAPES[target[0]],
        "target_separation_m": float(target[1:]),
        "orbit_radius_m": 1e3 * radius_km,
        "periods": periods,
    }
    return Parameters(**keys | changes)


def solved(parameters):
    transfer, command = parameters.transfer(), plate_command(parameters)
    response = respond(transfer.model, transfer.start, command, command.length_rad)
    coast = coast_after(transfer, response, 20)
    return plan_figures(transfer, command, response, coast), response


@pytest.mark.parametrize("name", TRANSFERS)
def test_lq_reproduces_the_thesis(name):
    figures, _ = solved(case(name))
    *dv_mm_s, thesis_m, loss_m, peak, control, constraint, drift_cm = LQ[REVERSES.get(name, name)]
    published_s = np.array(TRANSFERS[name][4].split(":"), int) @ [3600, 60, 1]
    assert figures["transfer_s"] == pytest.approx(published_s, abs=1)
    assert 1e3 * np.array(figures["thesis_dv_m_s"]) == pytest.approx(dv_mm_s, abs=0.01)
    assert figures["thesis_altitude_loss_m"] == pytest.approx(thesis_m, abs=0.01)
    assert figures["altitude_loss_m"] == pytest.approx(loss_m, rel=0.002)
    assert figures["peak_ballistic_m2_kg"] == pytest.approx(peak, rel=0.002)
    assert figures["lq_control_cost"] == pytest.approx(control, rel=0.002)
    assert figures["lq_constraint_cost"] == pytest.approx(constraint, rel=0.05)
    sign = -1 if name in REVERSES else 1
    assert 100 * figures["coast_drift_m"] == pytest.approx(sign * drift_cm, abs=0.1)


@pytest.mark.parametrize("name", TRANSFERS)
def test_least_loss_is_exact_and_within_the_plates(name):
    parameters = case(name, method="min-loss")
    figures, response = solved(parameters)
    least_m = BOUNDED[REVERSES.get(name, name)][0]
    assert figures["thesis_altitude_loss_m"] == pytest.approx(least_m, rel=0.003)
    assert figures["peak_ballistic_m2_kg"] <= 0.1
    assert response.relative[-1] == pytest.approx(parameters.transfer().target, abs=1e-4)


@pytest.mark.parametrize("name", SEARCHED)
def test_shortest_transfers(name):
    _, smooth_periods, pulsed_periods = BOUNDED[name]
    figures, response = solved(case(name, method="min-time"))
    transfer = case(name).transfer()
    assert figures["periods"] == pytest.approx(pulsed_periods, abs=0.02)
    assert response.relative[-1] == pytest.approx(transfer.target, abs=1e-4)
    found_periods = shortest_lq_periods(transfer, pulsed_periods, 60)
    assert found_periods == pytest.approx(smooth_periods, abs=0.02)


def test_feasibility_comes_and_goes_with_the_phase_of_arrival():
    transfer = case("4.5").transfer()
    assert shortest_periods(transfer, 6.0, 10) == 6.0
    assert 6.5 < shortest_periods(transfer, 6.5, 10) <= 6.8


@pytest.mark.parametrize(("method", "loss_m"), [("lq", 115.8), ("min-loss", 88.9)])
def test_arriving_half_an_orbit_early_can_halve_the_loss(method, loss_m):
    figures, _ = solved(case("4.6", periods=15.5, method=method))
    assert figures["thesis_altitude_loss_m"] == pytest.approx(loss_m, rel=0.003)


def test_in_the_fixed_frame_the_leader_deploys_first_and_both_sink():
    _, response = solved(case("4.1"))
    assert response.fixed[:, -1, 0] == pytest.approx([-18.61, -18.61], abs=0.02)
    assert response.fixed[:, -1, 1] == pytest.approx([600.8, 100.8], abs=0.3)
    leader, follower = plates_m2_kg(plate_command(case("4.1")), 0.0)
    assert leader > follower == 0


def test_the_third_target_leaves_the_radial_rate_free():
    figures, response = solved(case("4.2", target="separation"))
    assert figures["thesis_dv_m_s"] == pytest.approx([6.536e-3] * 2, abs=1e-5)
    assert figures["thesis_altitude_loss_m"] == pytest.approx(10.858, abs=0.01)
    assert figures["peak_ballistic_m2_kg"] == pytest.approx(0.01196, rel=0.002)
    assert abs(response.relative[-1, 2]) > 10


def test_a_raised_craft_coasts_behind():
    end = case("4.1").transfer().model.coast(3 * math.tau) @ [10, 0, 0, 0]
    assert end == pytest.approx([10, -1130.973, 0, 0], abs=1e-3)
