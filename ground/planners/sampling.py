"""Measure a profile from samples, taken so that nothing in it is missed."""

import numpy as np

from flight.compiled.records import Floats, Rows
from flight.guidance.profile import Profile

SAMPLES_PER_SEGMENT = 33
_CHORD_ERROR = 5e-5  # of the profile's size: 0.02 mm on a 0.4 m spiral


def segment_times_s(track: Rows, count: int = SAMPLES_PER_SEGMENT) -> Floats:
    """The same number in every segment however short, from just inside each of its ends."""
    shares = np.linspace(1e-9, 1 - 1e-9, count)
    return (track.start_s[:, None] + track.duration_s[:, None] * shares).ravel()


def path_times_s(profile: Profile) -> Floats:
    """Times close enough that every craft moves in a straight line from one to the next."""
    starts_s = np.concatenate([track.start_s for track in profile.tracks])
    edges_s = np.unique(np.append(starts_s, profile.duration_s))
    spans_s = np.diff(edges_s)
    probes_s = edges_s[:-1, None] + spans_s[:, None] * np.linspace(1e-6, 1 - 1e-6, 9)
    peaks_m_s2, size_m = np.zeros(len(spans_s)), 1e-3
    for craft in range(profile.craft):
        points = profile.sample(craft, probes_s.ravel())
        accel_m_s2 = np.linalg.norm(points.accel_m_s2, axis=1).reshape(probes_s.shape)
        peaks_m_s2 = np.maximum(peaks_m_s2, accel_m_s2.max(axis=1))
        size_m = max(size_m, np.linalg.norm(points.position_m, axis=1).max())
    # A path strays from its chord by a dt^2 / 8 at most.
    steps = 1 + (spans_s * np.sqrt(peaks_m_s2 / (8 * _CHORD_ERROR * size_m))).astype(int)
    return np.interp(np.arange(steps.sum() + 1), np.append(0, steps.cumsum()), edges_s)


def dv_axes_m_s(profile: Profile, craft: int) -> float:
    """The integral of |a_x| + |a_y| + |a_z| in the body frame: the cost with axial thrusters."""
    times_s = segment_times_s(profile.tracks[craft], 2 * SAMPLES_PER_SEGMENT)
    points = profile.sample(craft, times_s)
    axis, scalar = points.quaternion[:, :3], points.quaternion[:, 3:]
    twist = 2 * np.cross(points.accel_m_s2, axis)
    body_m_s2 = points.accel_m_s2 + scalar * twist + np.cross(twist, axis)
    return float(np.trapezoid(np.abs(body_m_s2).sum(axis=1), times_s))
