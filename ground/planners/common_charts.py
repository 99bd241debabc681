"""The charts that every plan gets: paths, speed, and acceleration against its limit."""

import numpy as np

from flight.compiled.records import Floats
from flight.guidance.profile import Profile
from ground.charts import Chart, Figure, Series
from ground.planners.sampling import path_times_s, segment_times_s

_MOST_POINTS = 4000  # in one path


def common_charts(profile: Profile, limit_m_s2: float) -> list[Figure]:
    limit = Series("Limit", [0.0, profile.duration_s], [limit_m_s2] * 2, style="dashed")
    return [
        _paths(profile),
        Chart("Speed", "Time (s)", "Speed (m/s)", _magnitudes(profile, "velocity_m_s")),
        Chart(
            "Acceleration",
            "Time (s)",
            "Acceleration (m/s²)",
            [*_magnitudes(profile, "accel_m_s2"), limit],
        ),
    ]


def _paths(profile: Profile) -> Chart:
    times_s = path_times_s(profile)
    times_s = np.append(times_s[: -1 : 1 + len(times_s) // _MOST_POINTS], times_s[-1])
    crafts = range(profile.craft)
    paths_m = np.array([profile.sample(craft, times_s).position_m for craft in crafts])
    level = np.ptp(paths_m[:, :, 2]) < 1e-9 + 0.01 * np.ptp(paths_m[:, :, :2])

    def columns(positions_m: Floats) -> tuple[Floats, Floats, Floats | None]:
        return positions_m[:, 0], positions_m[:, 1], None if level else positions_m[:, 2]

    series = [Series(f"Craft {c}", *columns(paths_m[c]), colour=c) for c in crafts]
    series.append(Series("Start", *columns(paths_m[:, 0]), style="points"))
    # A maneuver that observes all the way has no places to mark.
    if 0 < sum(end - start for start, end in profile.observations_s) < profile.duration_s:
        exposed_s = np.concatenate([np.linspace(*window, 5) for window in profile.observations_s])
        exposed_m = np.vstack([profile.sample(craft, exposed_s).position_m for craft in crafts])
        series.append(Series("Observing", *columns(exposed_m), style="points"))
    z_label = "" if level else "z (m)"
    return Chart("Planned paths", "x (m)", "y (m)", series, z_label=z_label, equal_axes=True)


def _magnitudes(profile: Profile, field: str) -> list[Series]:
    """One series for each craft, or a single one if they are all alike."""
    curves = []
    for craft, track in enumerate(profile.tracks):
        times_s = segment_times_s(track, max(3, 600 // len(track)))
        curves.append(
            np.array([times_s, np.linalg.norm(profile.sample(craft, times_s)[field], 2, 1)])
        )
    first = curves[0]
    if len(curves) > 1 and all(c.shape == first.shape and np.allclose(c, first) for c in curves):
        return [Series("Every craft", first[0], first[1], colour=0)]
    return [Series(f"Craft {c}", x, y, colour=c) for c, (x, y) in enumerate(curves)]
