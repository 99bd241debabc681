"""What a planner returns when it works at its own size, and not at the testbed's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from numpy.typing import ArrayLike
from pydantic import Field

from flight.config.schema import Positive
from flight.limits import MAX_DURATION_S
from ground.charts import Figure
from ground.planners.plan import PlanParameters, Problem


class StudyParameters(PlanParameters):
    """The keys that every study has."""

    rehearsal_s: Annotated[Positive, Field(ge=1, le=MAX_DURATION_S)] | None = None
    """Length of the rehearsal on the testbed. Default: 180 s, or more if the vehicle needs it."""

    def remedy(self, problem: Problem) -> tuple[str, str]:
        if problem == "too fast":
            return "plan.rehearsal_s", "allow more time"
        return super().remedy(problem)


@dataclass(frozen=True)
class Trajectories:
    """Samples close enough to show the path: 20 or more to a turn. Corners are allowed."""

    times_s: ArrayLike  # in order, evenly spaced or not; of a repeated time the first counts
    positions_m: ArrayLike  # indexed by craft, time and axis; two axes stand for z = 0
    # The start and end of each exposure, which may be equal. The line of sight is z, and is kept.
    observations_s: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Study:
    trajectories: Trajectories | None  # None if nothing moves, as in a sizing
    figures: dict[str, Any] = field(default_factory=dict)  # plain values, ready for JSON
    charts: list[Figure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
