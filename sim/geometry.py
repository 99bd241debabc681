"""The simulator's own vectors and rotations; tuples, which compile to registers."""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Floats32

Triple = tuple[float, float, float]
Versor = tuple[float, float, float, float]  # scalar last, body to lab
Matrix = tuple[Triple, Triple, Triple]  # by rows

NOTHING: Triple = (0.0, 0.0, 0.0)
UNTURNED: Versor = (0.0, 0.0, 0.0, 1.0)


@kernel
def triple(stored: Floats) -> Triple:
    return stored[0], stored[1], stored[2]


@kernel
def versor(stored: Floats) -> Versor:
    return stored[0], stored[1], stored[2], stored[3]


@kernel
def matrix(stored: Floats) -> Matrix:
    return triple(stored[0]), triple(stored[1]), triple(stored[2])


@kernel
def put(target: Floats | Floats32, values: tuple[float, ...]) -> None:
    for index, value in enumerate(values):
        target[index] = value


@kernel
def plus(a: Triple, weight: float, b: Triple) -> Triple:
    """a + weight * b"""
    return a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2]


@kernel
def times(weight: float, a: Triple) -> Triple:
    return weight * a[0], weight * a[1], weight * a[2]


@kernel
def inner(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def length(a: Triple) -> float:
    return math.sqrt(inner(a, a))


@kernel
def vector_product(a: Triple, b: Triple) -> Triple:
    (ax, ay, az), (bx, by, bz) = a, b
    return ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx


@kernel
def apply(m: Matrix, a: Triple) -> Triple:
    return inner(m[0], a), inner(m[1], a), inner(m[2], a)


@kernel
def apply_transposed(m: Matrix, a: Triple) -> Triple:
    return plus(plus(times(a[0], m[0]), a[1], m[1]), a[2], m[2])


@kernel
def invert_symmetric(m: Matrix) -> Matrix:
    first = vector_product(m[1], m[2])
    factor = 1.0 / inner(m[0], first)
    return (
        times(factor, first),
        times(factor, vector_product(m[2], m[0])),
        times(factor, vector_product(m[0], m[1])),
    )


@kernel
def rotation_matrix(q: Versor) -> Matrix:
    """From body to lab. `q` need not have unit length."""
    x, y, z, w = q
    s = 2.0 / (x * x + y * y + z * z + w * w)
    return (
        (1.0 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1.0 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1.0 - s * (x * x + y * y)),
    )


@kernel
def versor_rate(q: Versor, body_rate: Triple) -> Versor:
    (x, y, z, w), (p, r, s) = q, times(0.5, body_rate)
    return (
        w * p + y * s - z * r,
        w * r + z * p - x * s,
        w * s + x * r - y * p,
        -x * p - y * r - z * s,
    )


@kernel
def versor_plus(q: Versor, weight: float, d: Versor) -> Versor:
    return q[0] + weight * d[0], q[1] + weight * d[1], q[2] + weight * d[2], q[3] + weight * d[3]


@kernel
def product(q: Versor, r: Versor) -> Versor:
    """Hamilton's: `q`, and then `r` about the body's axes."""
    return versor_plus(versor_rate(q, (2.0 * r[0], 2.0 * r[1], 2.0 * r[2])), r[3], q)


@kernel
def turned(q: Versor, rotation: Triple) -> Versor:
    """By a rotation vector in the body frame."""
    angle = length(rotation)
    x, y, z = times(math.sin(angle / 2) / angle if angle > 0.0 else 0.0, rotation)
    return product(q, (x, y, z, math.cos(angle / 2)))


@kernel
def normalised(q: Versor) -> Versor:
    factor = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor
