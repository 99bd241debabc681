import itertools

import numpy as np
import pytest

from ground.planners.apertures.incremental import Parameters, plan


def figures(**keys):
    return plan(Parameters(**{"compare": False} | keys), None).figures


def published_cost(before, first, second, keys, step):
    """Equations 4.25 and 4.27 for two craft, for whole grids of their next positions."""
    halves = [*(before[:, 0] - before[:, 1]), first - second]
    points = [sign * half / keys["wavelength_m"] for half in halves for sign in (1, -1)]
    pairs = list(itertools.combinations(points, 2))
    image = sum(1 / (np.abs(a - b) ** 2 + 1e-30) for a, b in pairs) / len(pairs) ** 2
    moved_m2 = np.abs(first - before[-1, 0]) ** 2 + np.abs(second - before[-1, 1]) ** 2
    effort = 12 * moved_m2 / keys["step_s"] ** 3
    return keys["image_weight"] * image + keys["effort_weight"][step] * effort


@pytest.mark.parametrize("region", ["circle", "box"])
def test_two_craft_match_brute_force(region):
    keys = {"wavelength_m": 0.5, "step_s": 50.0, "image_weight": 3.0}
    keys["effort_weight"] = [0.0, 30.0, 0.1, 2.0]
    found = figures(craft=2, steps=4, region=region, radius_m=2.0, half_size_m=[2.0, 3.0], **keys)
    snapshots = np.array(found["snapshots_m"]) @ [1, 1j]
    if region == "circle":
        grid = 2 * np.exp(1j * np.radians(np.arange(360)))
        assert np.abs(snapshots) == pytest.approx(2)
    else:
        grid = (np.linspace(-2, 2, 17) + 1j * np.linspace(-3, 3, 25)[:, None]).ravel()
        assert np.abs(found["snapshots_m"]).max(axis=(0, 1)) == pytest.approx([2, 3])
    for step in range(4):
        before = snapshots[: step + 1]
        brute = published_cost(before, grid, grid[:, None], keys, step).min()
        ours = published_cost(before, *snapshots[step + 1], keys, step)
        assert 0.9 * brute < ours <= brute * (1 + 1e-6)


def test_dear_effort_spends_less_and_images_worse():
    keen, thrifty = (figures(compare=True, effort_weight=weight) for weight in (0.01, 100.0))
    for found in (keen, thrifty):
        assert (np.diff(found["image_metrics"]) < 0).all()
        assert (np.divide(found["image_metrics"], found["joint_metrics"]) > 1 - 1e-9).all()
    assert thrifty["effort_m2_s3"] < keen["effort_m2_s3"] / 2
    assert keen["metric_over_joint"] < 1.25 < 2 < thrifty["metric_over_joint"]


def test_a_step_does_not_depend_on_how_many_follow():
    assert figures(steps=3)["snapshots_m"][:3] == figures(steps=2)["snapshots_m"]


@pytest.mark.slow
@pytest.mark.parametrize(("craft", "steps"), [(5, 10), (12, 2)])
def test_larger_formations(craft, steps):
    found = figures(craft=craft, steps=steps, compare=True, effort_weight=0.001)
    assert (np.diff(found["image_metrics"]) < 0).all()
    assert 1 <= found["metric_over_joint"] < 1.25
