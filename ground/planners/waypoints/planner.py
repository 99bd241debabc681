"""The `waypoints` planner: smooth, from rest to rest, through a table's points at their times."""

import math
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.interpolate import CubicHermiteSpline

from flight.compiled.records import Floats, Rows
from flight.config.schema import BadKey, NonNegative
from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.guidance.segments import Segment, Shape
from flight.limits import MAX_DURATION_S
from ground.charts import Chart, Series
from ground.planners.limits import Limits
from ground.planners.plan import Plan, PlanParameters, Problem
from ground.planners.sampling import SAMPLES_PER_SEGMENT, path_times_s, segment_times_s
from ground.planners.waypoints.curves import MAX_PIECES, Curve, curves_within, is_dense, noise_band
from ground.planners.waypoints.points import ADVICE, COLUMNS, Points, points_of
from ground.tables import parse_table, read_table

# The least and the most that a dense table is smoothed by, unless the user says otherwise.
_USUAL_TOLERANCE_M = (0.002, 0.03)
_USUAL_TOLERANCE_RAD = (math.radians(0.5), math.radians(10))
_MOST_MARKERS = 500


class Parameters(PlanParameters):
    kind: Literal["waypoints"] = "waypoints"
    """Which planner to use."""
    file: Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")] | None = None
    """A table of t_s, x_m, y_m and optionally z_m, yaw_deg, craft. It wins over `table`."""
    table: str | None = None
    """The same table as text, in place of a file."""
    tolerance_m: NonNegative | None = None
    """How far the path may pass from a row. Default: 0; for a dense table, from its noise."""
    tolerance_deg: NonNegative | None = None
    """Likewise for yaw."""

    @model_validator(mode="after")
    def _has_points(self) -> Self:
        if self.file is None and self.table is None:
            raise BadKey("file", "name a table of waypoints, or give one as plan.table")
        return self

    @property
    def key(self) -> str:
        return "plan.table" if self.file is None else "plan.file"

    def remedy(self, problem: Problem) -> tuple[str, str]:
        return self.key, {
            "too large": "move the rows near that time away from the edge",
            "too close": "move or retime the rows near that time",
            "too fast": "allow more time between the rows there",
            "too long": "shorten the table",
        }[problem]


class _Fit(NamedTuple):
    track: Rows
    miss_m: float
    miss_rad: float
    load: float  # the peak; 1 is the limit
    peak_s: float


def plan(parameters: Parameters, limits: Limits) -> Plan:
    if parameters.file is None:
        sheet = parse_table(parameters.table or "", "plan.table", COLUMNS, ADVICE)
    else:
        sheet = read_table(parameters.locate(parameters.file.replace("\\", "/")), COLUMNS, ADVICE)
    notes: list[str] = []
    crafts = points_of(sheet, limits.config.arena, notes)
    duration_s = max(points.times_s[-1] for points in crafts)
    fits = [_fit(points, duration_s, parameters, limits, sheet.source) for points in crafts]
    worst = int(np.argmax([fit.load for fit in fits]))
    if fits[worst].load > 1:
        cause = _too_fast(worst, crafts[worst], fits[worst], duration_s)
        raise InputError(f"{sheet.source}: {cause}")
    miss_m = max(fit.miss_m for fit in fits)
    miss_deg = math.degrees(max(fit.miss_rad for fit in fits))
    if miss_m > 1e-9 or miss_deg > 1e-9:
        notes.append(
            f"The table is smoothed: the path keeps within {1000 * miss_m:.2g} mm and "
            f"{miss_deg:.2g} degrees of every row. See plan.tolerance_m."
        )
    profile = Profile(tuple(fit.track for fit in fits))
    figures = {
        "min_duration_s": float(duration_s * math.sqrt(fits[worst].load)),
        "waypoints": sum(len(points.times_s) for points in crafts),
        "max_miss_m": miss_m,
        "max_miss_deg": miss_deg,
    }
    return Plan(profile, figures, [_chart(profile, crafts)], notes=notes)


def _fit(
    points: Points, duration_s: float, parameters: Parameters, limits: Limits, source: str
) -> _Fit:
    """The closest fit that the craft can fly, or else the one that comes nearest to that."""
    if len(points.times_s) == 1:  # it stays where it is
        points = Points(*(np.repeat(each, 2, axis=0) for each in points))
        points.times_s[:] = 0.0, duration_s
    times_s, dense = points.times_s, is_dense(points.positions_m)

    def choices(
        values: Floats, given: float | None, usual: tuple[float, float], bounds: Floats, key: str
    ) -> list[Curve]:
        if given is None:
            given = float(np.clip(noise_band(times_s, values), *usual)) if dense else 0.0
        if curves := curves_within(times_s, values, given, bounds):
            return curves
        raise InputError(
            f"{source}: {len(times_s)} rows for one craft are too many to follow so closely with "
            f"{MAX_PIECES} segments; look for a stray row, thin the table, or raise plan.{key}"
        )

    bounds_m, given_deg = np.array(limits.config.arena.half_size_m), parameters.tolerance_deg
    given_rad = None if given_deg is None else math.radians(given_deg)
    paths = choices(
        points.positions_m, parameters.tolerance_m, _USUAL_TOLERANCE_M, bounds_m, "tolerance_m"
    )
    yaws = choices(points.yaws_rad, given_rad, _USUAL_TOLERANCE_RAD, np.empty(0), "tolerance_deg")
    fits = []
    for i in range(max(len(paths), len(yaws))):
        path, yaw = paths[min(i, len(paths) - 1)], yaws[min(i, len(yaws) - 1)]
        track = _track(path.spline, yaw.spline, duration_s)
        samples_s = segment_times_s(track, SAMPLES_PER_SEGMENT if len(track) < 200 else 5)
        loads = limits.load(Profile((track,)).sample(0, samples_s))
        fits.append(_Fit(track, path.miss, yaw.miss, loads.max(), samples_s[loads.argmax()]))
        if fits[-1].load <= 1:
            break
    return min(fits, key=lambda fit: fit.load)


def _track(path: CubicHermiteSpline, yaw: CubicHermiteSpline, duration_s: float) -> Rows:
    """A craft waits at its first row until that row's time, and at its last until the end."""
    first_s, last_s = path.x[0], path.x[-1]
    joins_s = np.unique(np.concatenate([[0.0, duration_s], path.x, yaw.x]))
    starts_s = joins_s[:-1]
    moving, at_s = (starts_s >= first_s) & (starts_s < last_s), starts_s.clip(first_s, last_s)
    track = Segment.rows(len(starts_s))
    track.start_s, track.duration_s = starts_s, np.diff(joins_s)
    track.path[:, :, 0] = path(at_s)
    for power in (1, 2, 3):
        scale = moving[:, None] / math.factorial(power)
        track.path[:, :, power] = scale * path(at_s, power)
        track.turn_rad[:, power] = (scale * yaw(at_s, power))[:, 0]
    half_rad = yaw(at_s)[:, 0] / 2
    track.quaternion[:, 2], track.quaternion[:, 3] = np.sin(half_rad), np.cos(half_rad)
    track.turn_axis[:, 2] = 1.0
    still = ~track.path[:, :, 1:].any(axis=(1, 2)) & ~track.turn_rad.any(axis=1)
    track.kind = np.where(still, Shape.HOLD, Shape.POLYNOMIAL)
    return track


def _too_fast(craft: int, points: Points, fit: _Fit, duration_s: float) -> str:
    slower = math.ceil(100 * math.sqrt(fit.load) + 0.01) / 100
    row = int(np.abs(points.times_s - fit.peak_s).argmin())
    message = (
        f"line {points.lines[row]}: too fast: at {fit.peak_s:.1f} s craft {craft} needs "
        f"{fit.load:.3g} times the acceleration or thrust allowed; the table must be {slower:.2f} "
        f"times slower, for a duration of {slower * duration_s:.1f} s"
    )
    if slower * duration_s > MAX_DURATION_S:
        message += f", but a profile may last {MAX_DURATION_S:g} s"
    if is_dense(points.positions_m):
        message += "; or raise plan.tolerance_m"
        if row in (0, len(points.times_s) - 1):
            message += ", or ease the table in and out, since a profile starts and ends at rest"
    return message


def _chart(profile: Profile, crafts: list[Points]) -> Chart:
    times_s, series = path_times_s(profile), []
    level = np.ptp(np.concatenate([points.positions_m[:, 2] for points in crafts])) < 1e-9
    for craft, points in enumerate(crafts):
        rows_m = points.positions_m[:: 1 + len(points.times_s) // _MOST_MARKERS].T
        path_m = profile.sample(craft, times_s).position_m.T
        rows_z, path_z = (None, None) if level else (rows_m[2], path_m[2])
        series.append(Series(f"Craft {craft}", path_m[0], path_m[1], path_z, "line", craft))
        series.append(Series(f"Rows {craft}", rows_m[0], rows_m[1], rows_z, "points", craft))
    z_label = "" if level else "z (m)"
    return Chart("Waypoints", "x (m)", "y (m)", series, z_label=z_label, equal_axes=True)
