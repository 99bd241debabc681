import pytest

from tests.flying import fly, mission


@pytest.mark.slow
@pytest.mark.parametrize("name", ["orbit", "pair", "three", "transfer"])
def test_shipped_scenarios_fly_within_a_centimetre(name):
    prepared = mission(name=f"coulomb-{name}")
    summary = fly(prepared)[1]
    assert not prepared.plan.warnings
    assert summary.passed
    assert max(craft.mean_error_m for craft in summary.craft) <= 0.010
