from importlib import import_module
from pathlib import Path

import pytest

from ground.planners import parse_plan


@pytest.fixture(scope="session")
def study():
    """Plan at full size, without the rehearsal."""

    def study(kind, **keys):
        parameters = parse_plan({"kind": f"coulomb-{kind}", **keys}, "", Path())
        return import_module(type(parameters).__module__).plan(parameters, None)

    return study
