"""Descents from many starts, since every imaging metric has many local minima."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from flight.compiled.records import Floats
from flight.errors import InputError
from ground.progress import showing_progress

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

    def count(self, usual: int, size: float, usual_size: float) -> int:
        """The number of starts: as asked, or else fewer for a problem above the usual size."""
        return self.starts or max(round(usual * min(usual_size / size, 1)), 2)

    def descend(
        self, cost: Cost, start: Floats, bounds: Bounds | None = None, slope: float = _ROUGH_SLOPE
    ) -> Minimum:
        def counted(at: Floats) -> tuple[float, Floats]:
            progress.advance()
            return cost(at)

        options = {"maxiter": self.max_iterations, "gtol": slope, "ftol": 1e-15, "maxls": 50}
        with showing_progress("Descending") as progress:
            result = minimize(counted, start, (), "L-BFGS-B", True, bounds=bounds, options=options)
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
