"""One timed piece of a profile, and its evaluation in closed form."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated, NamedTuple

from flight.compiled.kernels import entry_point, kernel
from flight.compiled.records import Float3, Float4, Floats, Record
from flight.maths import ZERO, Quaternion, Vector, add, quaternion, scale, store, turned, vector

TERMS = 6  # polynomials are quintic at most


class Shape(IntEnum):
    HOLD = 0
    LINE = 1
    SPIRAL = 2
    POLYNOMIAL = 3


class Segment(Record):
    """Polynomials are in the time since `start_s`, constant term first."""

    start_s: float
    duration_s: float
    kind: int  # a Shape
    # The rows are x, y and z; for a spiral they are radius, polar angle and z about `centre_m`.
    path: Annotated[Floats, 3, TERMS]
    centre_m: Float3
    # The attitude is `quaternion`, turned about a fixed lab axis by the angle `turn_rad`.
    quaternion: Float4
    turn_axis: Float3
    turn_rad: Annotated[Floats, TERMS]


class Point(NamedTuple):
    """The reference at one instant, all in the lab frame."""

    position_m: Vector
    velocity_m_s: Vector
    accel_m_s2: Vector
    quaternion: Quaternion
    rate_rad_s: Vector
    rate_change_rad_s2: Vector


class PointRow(Record):
    """A Point, for arrays of them."""

    position_m: Float3
    velocity_m_s: Float3
    accel_m_s2: Float3
    quaternion: Float4
    rate_rad_s: Float3
    rate_change_rad_s2: Float3


@kernel
def point_at(segments: Sequence[Segment], count: int, t_s: float) -> Point:
    """The reference at profile time `t_s`. Before the start and after the end it is at rest."""
    first, last = 0, count - 1
    while first < last:
        middle = (first + last + 1) // 2
        if segments[middle].start_s <= t_s:
            first = middle
        else:
            last = middle - 1
    segment = segments[first]
    elapsed_s = t_s - segment.start_s
    point = _evaluate(segment, min(max(elapsed_s, 0.0), segment.duration_s))
    if elapsed_s < 0.0 or (first == count - 1 and elapsed_s > segment.duration_s + 1e-9):
        return Point(point.position_m, ZERO, ZERO, point.quaternion, ZERO, ZERO)
    return point


@entry_point
def fill_points(segments: Sequence[Segment], times_s: Floats, rows: Sequence[PointRow]) -> None:
    for i in range(len(times_s)):
        point = point_at(segments, len(segments), times_s[i])
        store(rows[i].position_m, point.position_m)
        store(rows[i].velocity_m_s, point.velocity_m_s)
        store(rows[i].accel_m_s2, point.accel_m_s2)
        store(rows[i].quaternion, point.quaternion)
        store(rows[i].rate_rad_s, point.rate_rad_s)
        store(rows[i].rate_change_rad_s2, point.rate_change_rad_s2)


@kernel
def _evaluate(segment: Segment, t_s: float) -> Point:
    x = _with_derivatives(segment.path[0], t_s)
    y = _with_derivatives(segment.path[1], t_s)
    z = _with_derivatives(segment.path[2], t_s)
    if segment.kind == Shape.SPIRAL.value:
        x, y = _from_polar(x, y)
    angle, rate, rate_change = _with_derivatives(segment.turn_rad, t_s)
    axis = vector(segment.turn_axis)
    return Point(
        add(vector(segment.centre_m), (x[0], y[0], z[0])),
        (x[1], y[1], z[1]),
        (x[2], y[2], z[2]),
        turned(quaternion(segment.quaternion), scale(axis, angle)),
        scale(axis, rate),
        scale(axis, rate_change),
    )


@kernel
def _with_derivatives(coefficients: Floats, t_s: float) -> Vector:
    """A polynomial's value, slope and curvature, by Horner's rule."""
    value = slope = curvature = 0.0
    for power in range(TERMS - 1, -1, -1):
        curvature = curvature * t_s + 2.0 * slope
        slope = slope * t_s + value
        value = value * t_s + coefficients[power]
    return value, slope, curvature


@kernel
def _from_polar(radius: Vector, angle: Vector) -> tuple[Vector, Vector]:
    """x and y from radius and angle, each with its first two derivatives."""
    r, r_dot, r_ddot = radius
    theta, theta_dot, theta_ddot = angle
    cos, sin = math.cos(theta), math.sin(theta)
    radial = r_ddot - r * theta_dot**2
    transverse = r * theta_ddot + 2.0 * r_dot * theta_dot
    return (
        (r * cos, r_dot * cos - r * theta_dot * sin, radial * cos - transverse * sin),
        (r * sin, r_dot * sin + r * theta_dot * cos, radial * sin + transverse * cos),
    )
