"""A profile: what every planner makes, and what the craft flies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Rows
from flight.guidance.segments import PointRow, Segment, fill_points


@dataclass(frozen=True, eq=False)
class Profile:
    """One track of contiguous segments for each craft, from rest at time 0 to rest."""

    tracks: tuple[Rows, ...]  # of Segment
    observations_s: tuple[tuple[float, float], ...] = ()  # start and end of each exposure

    @property
    def craft(self) -> int:
        return len(self.tracks)

    @property
    def duration_s(self) -> float:
        return max(float(track[-1].start_s + track[-1].duration_s) for track in self.tracks)

    def sample(self, craft: int, times_s: ArrayLike) -> Rows:
        """One PointRow for each time, by the same code that guidance runs on board."""
        times = np.array(times_s, dtype=float, ndmin=1)
        points: Any = PointRow.rows(len(times))
        segments: Any = np.ascontiguousarray(self.tracks[craft], Segment.dtype)
        fill_points(segments, times, points)
        return points
