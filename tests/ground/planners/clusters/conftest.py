import pytest

from ground.planners.clusters.parameters import Parameters
from ground.planners.clusters.request import Units, pose_problem


@pytest.fixture(scope="session")
def solve():
    """The problem, its least-energy transfer, and the factors to SI."""

    def solve(**keys):
        parameters = Parameters(**keys)
        problem = pose_problem(parameters)
        return problem, problem.transfer(problem.best()), Units.of(parameters)

    return solve
