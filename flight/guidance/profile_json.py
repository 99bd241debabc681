"""A profile as plain JSON values, for files and logs. Every number comes back exactly."""

from typing import Any

import numpy as np

from flight.compiled.records import Floats, Rows
from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.guidance.segments import Segment, Shape
from flight.limits import MAX_CRAFT, MAX_DURATION_S, MAX_SEGMENTS

FORMAT = "spheres-fsw profile"
VERSION = 1

_SHAPES = {shape.name.lower(): shape for shape in Shape}
_NUMERIC = ("start_s", "duration_s", "path", "centre_m", "quaternion", "turn_axis", "turn_rad")
_TOLERANCE = 1e-6


def profile_to_json(profile: Profile) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "observations_s": [[float(start), float(end)] for start, end in profile.observations_s],
        "tracks": [
            [
                {"kind": Shape(row["kind"]).name.lower()} | {k: row[k].tolist() for k in _NUMERIC}
                for row in np.asarray(track)
            ]
            for track in profile.tracks
        ],
    }


def profile_from_json(document: Any, source: str) -> Profile:
    """Check the structure, or raise one InputError that reads "source: key: cause"."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{source}: format: this is not a profile; expected "{FORMAT}"')
    version = document.get("version")
    if isinstance(version, bool) or version != VERSION:
        raise InputError(
            f"{source}: version: this release reads version {VERSION}; got {version!r:.20}"
        )
    _require_keys(document, ("format", "version", "observations_s", "tracks"), f"{source}: ")
    tracks = _list(document["tracks"], 1, MAX_CRAFT, f"{source}: tracks")
    rows = tuple(_track(track, f"{source}: tracks[{i}]") for i, track in enumerate(tracks))
    duration_s, windows_s = Profile(rows).duration_s, []
    where = f"{source}: observations_s"
    for i, window in enumerate(_list(document["observations_s"], 0, MAX_SEGMENTS, where)):
        start_s, end_s = _numbers(window, (2,), f"{where}[{i}]").tolist()
        if not 0 <= start_s <= end_s <= duration_s + _TOLERANCE:
            raise InputError(f"{where}[{i}]: should be a start and an end within {duration_s:g} s")
        windows_s.append((start_s, end_s))
    return Profile(rows, tuple(windows_s))


def _track(segments: Any, where: str) -> Rows:
    track = np.zeros(len(_list(segments, 1, MAX_SEGMENTS, where)), Segment.dtype)
    end_s = 0.0
    for i, given in enumerate(segments):
        row, prefix = track[i], f"{where}[{i}]."
        if not isinstance(given, dict):
            raise InputError(f"{where}[{i}]: should be an object")
        _require_keys(given, ("kind", *_NUMERIC), prefix)
        if given["kind"] not in list(_SHAPES):
            raise InputError(f"{prefix}kind: choose from {', '.join(_SHAPES)}")
        row["kind"] = _SHAPES[given["kind"]]
        for key in _NUMERIC:
            row[key] = _numbers(given[key], Segment.dtype[key].shape, prefix + key)
        if abs(row["start_s"] - end_s) > _TOLERANCE:
            raise InputError(f"{prefix}start_s: should be {end_s:.9g}, with no gap or overlap")
        end_s = row["start_s"] + row["duration_s"]
        if row["duration_s"] <= 0 or end_s > MAX_DURATION_S + _TOLERANCE:
            raise InputError(
                f"{prefix}duration_s: must be positive and end by {MAX_DURATION_S:g} s"
            )
        for key in ("quaternion", "turn_axis") if row["turn_rad"].any() else ("quaternion",):
            if abs(np.linalg.norm(row[key]) - 1) > _TOLERANCE:
                raise InputError(f"{prefix}{key}: should have length 1")
    return track.view(np.recarray)


def _require_keys(given: dict[str, Any], keys: tuple[str, ...], prefix: str) -> None:
    for key in given:
        if key not in keys:
            raise InputError(f"{prefix}{key!r:.60}: unknown key; choose from {', '.join(keys)}")
    for key in keys:
        if key not in given:
            raise InputError(f"{prefix}{key}: this key is required")


def _list(given: Any, fewest: int, most: int, where: str) -> list[Any]:
    if not isinstance(given, list) or not fewest <= len(given) <= most:
        raise InputError(f"{where}: should be a list of {fewest} to {most} items")
    return given


def _numbers(given: Any, shape: tuple[int, ...], where: str) -> Floats:
    def fits(value: Any, shape: tuple[int, ...]) -> bool:
        if not shape:
            return type(value) in (int, float) and abs(value) < 1e100
        return (
            isinstance(value, list)
            and len(value) == shape[0]
            and all(fits(item, shape[1:]) for item in value)
        )

    if not fits(given, shape):
        wanted = f"{' x '.join(map(str, shape))} finite numbers" if shape else "a finite number"
        raise InputError(f"{where}: should be {wanted}; got {given!r:.60}")
    return np.array(given, float)
