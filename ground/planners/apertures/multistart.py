"""Descents from many starts, since every imaging metric has many local minima."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds, minimize

from flight.compiled.records import Floats
from flight.config.schema import Count
from flight.errors import InputError
from ground.planners.progress import Progress
from ground.planners.rehearsal import StudyParameters

# A value and its gradient. The tolerances take a change of 1 to be large in both cost and variable.
Cost = Callable[[Floats], tuple[float, Floats]]

_ROUGH_SLOPE = 1e-4  # enough to rank the starts
_FINE_SLOPE = 1e-9
_CONVERGED_SLOPE = 1e-4


class Minimum(NamedTuple):
    cost: float
    at: Floats


@dataclass(frozen=True)
class Search:
    starts: int | None = None
    seed: int = 0
    max_iterations: int = 3000
    progress: Progress | None = None

    def showing(self, progress: Progress) -> Self:
        """The same search, keeping `progress` alive during each long descent."""
        return replace(self, progress=progress)

    def count(self, usual: int, size: float, usual_size: float) -> int:
        """The number of starts: as asked, or else fewer for a problem above the usual size."""
        return self.starts or max(round(usual * min(usual_size / size, 1)), 2)

    def descend(
        self, cost: Cost, start: Floats, bounds: Bounds | None = None, slope: float = _ROUGH_SLOPE
    ) -> Minimum:
        def watched(at: Floats) -> tuple[float, Floats]:
            if self.progress:
                self.progress.advance(steps=0)
            return cost(at)

        options = {"maxiter": self.max_iterations, "gtol": slope, "ftol": 1e-15, "maxls": 50}
        result = minimize(watched, start, (), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        return Minimum(float(result.fun), result.x)

    def finish(self, cost: Cost, found: Iterable[Minimum], bounds: Bounds | None = None) -> Floats:
        """Refine the best that was found, and refuse it unless it is stationary."""
        best = min(found, key=lambda minimum: minimum.cost)
        at = self.descend(cost, best.at, bounds, _FINE_SLOPE).at
        slope = cost(at)[1]
        if bounds is not None:
            slope = at - np.clip(at - slope, bounds.lb, bounds.ub)
        if not np.abs(slope).max() < _CONVERGED_SLOPE:
            raise InputError(
                f"plan.max_iterations: the search did not converge in {self.max_iterations} "
                f"iterations (its slope is {np.abs(slope).max():.1e}, and must be under "
                f"{_CONVERGED_SLOPE:.0e}); allow more, or try another plan.seed"
            )
        return at


class SearchParameters(StudyParameters):
    starts: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    """Starting guesses for each search. Default: by the problem's size, to take a few seconds."""
    seed: Annotated[Count, Field(lt=2**63)] = 0
    """Seeds the random draws."""
    max_iterations: Annotated[Count, Field(ge=1, le=100_000)] = Search.max_iterations
    """Most iterations of one descent. A search that has not converged by then is refused."""

    @property
    def search(self) -> Search:
        return Search(self.starts, self.seed, self.max_iterations)
