"""Vectors and quaternions as tuples, which compile to registers.

Quaternions are scalar last and rotate body vectors into the lab frame, as in SciPy.
"""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Floats32

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)
UP: Vector = (0.0, 0.0, 1.0)
IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)
AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), UP)


@kernel
def vector(stored: Floats | Floats32) -> Vector:
    # The product widens a float32, which `float` alone does not do in compiled code.
    return 1.0 * stored[0], 1.0 * stored[1], 1.0 * stored[2]


@kernel
def quaternion(stored: Floats | Floats32) -> Quaternion:
    return 1.0 * stored[0], 1.0 * stored[1], 1.0 * stored[2], 1.0 * stored[3]


@kernel
def store(target: Floats | Floats32, values: tuple[float, ...]) -> None:
    for i in range(len(values)):
        target[i] = values[i]


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vector) -> Vector:
    """The direction of `a`, or zero if it has none."""
    return scale(a, 1.0 / max(norm(a), 1e-30))


@kernel
def limit_norm(a: Vector, longest: float) -> Vector:
    length = norm(a)
    return scale(a, longest / length) if length > longest else a


@kernel
def transform(matrix: Floats, a: Vector) -> Vector:
    return (
        matrix[0, 0] * a[0] + matrix[0, 1] * a[1] + matrix[0, 2] * a[2],
        matrix[1, 0] * a[0] + matrix[1, 1] * a[1] + matrix[1, 2] * a[2],
        matrix[2, 0] * a[0] + matrix[2, 1] * a[1] + matrix[2, 2] * a[2],
    )


@kernel
def to_lab(attitude: Quaternion, body: Vector) -> Vector:
    axis = (attitude[0], attitude[1], attitude[2])
    twice_cross = scale(cross(axis, body), 2.0)
    return add(add_scaled(body, twice_cross, attitude[3]), cross(axis, twice_cross))


@kernel
def to_body(attitude: Quaternion, lab: Vector) -> Vector:
    return to_lab(inverse(attitude), lab)


@kernel
def inverse(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@kernel
def compose(a: Quaternion, b: Quaternion) -> Quaternion:
    """Rotation `b`, then `a`, renormalised."""
    x = a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1]
    y = a[3] * b[1] - a[0] * b[2] + a[1] * b[3] + a[2] * b[0]
    z = a[3] * b[2] + a[0] * b[1] - a[1] * b[0] + a[2] * b[3]
    w = a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2]
    return normalised((x, y, z, w))


@kernel
def normalised(q: Quaternion) -> Quaternion:
    x, y, z, w = q
    factor = 1.0 / math.sqrt(x * x + y * y + z * z + w * w)
    return x * factor, y * factor, z * factor, w * factor


@kernel
def turned(attitude: Quaternion, rotation_lab: Vector) -> Quaternion:
    """The attitude after a rotation vector given in the lab frame."""
    angle = norm(rotation_lab)
    x, y, z = scale(rotation_lab, math.sin(angle / 2) / angle if angle > 1e-12 else 0.5)
    return compose((x, y, z, math.cos(angle / 2)), attitude)


@kernel
def rotation_between(start: Quaternion, end: Quaternion) -> Vector:
    """The shortest lab-frame rotation vector from `start` to `end`, whatever their signs."""
    x, y, z, w = compose(end, inverse(start))
    angle = 2.0 * math.atan2(norm((x, y, z)), abs(w))
    return scale(unit((x, y, z)), math.copysign(angle, w))
