from pathlib import Path

import pytest

from ground.planners import parse_plan
from ground.planners.catalogue import _planner


@pytest.fixture(scope="session")
def study():
    """Plan at full size, without the rehearsal."""

    def study(kind, **keys):
        parameters = parse_plan({"kind": f"coulomb-{kind}", **keys}, "", Path())
        return _planner(parameters.kind).plan(parameters, None)

    return study
