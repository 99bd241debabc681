"""The last guard on a planner: a result that overflowed is refused, and never shown or flown."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.guidance.segments import Segment
from ground.charts import Figure, HeatMap
from ground.planners.plan import Plan
from ground.planners.rehearsal import Study


def require_finite(result: Plan | Study) -> None:
    faulty = [f"the figure {key}" for key, value in result.figures.items() if not _finite(value)]
    faulty += [f'the chart "{chart.title}"' for chart in result.charts if not _drawable(chart)]
    if isinstance(result, Plan) and not all(map(_finite, _numbers(result.profile))):
        faulty.append("the profile")
    if faulty:
        raise InputError(
            f"plan: {faulty[0]} came out infinite or undefined; look for a key that is far too "
            "large or too small"
        )


def _finite(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(map(_finite, value.values()))
    if isinstance(value, list | tuple):
        return all(map(_finite, value))
    numbers = np.asarray(value)
    return numbers.dtype.kind != "f" or bool(np.isfinite(numbers).all())


def _drawable(chart: Figure) -> bool:
    """In a chart NaN is a gap, as where a line is broken; but not all of it may be gaps."""
    if isinstance(chart, HeatMap):
        values, axes = [chart.values], [chart.x, chart.y]
    else:
        values = [series.y for series in chart.series]
        axes = [series.x for series in chart.series]
        axes += [series.z for series in chart.series if series.z is not None]
    numbers = [each for each in map(np.asarray, values + axes) if each.dtype.kind == "f"]
    gaps = np.concatenate([[], *(np.isnan(np.asarray(each, float)).ravel() for each in values)])
    return not any(np.isinf(each).any() for each in numbers) and not (gaps.size and gaps.all())


def _numbers(profile: Profile) -> Iterator[Any]:
    yield profile.observations_s
    for track in profile.tracks:
        yield from (track[name] for name in Segment.dtype.names or ())
