"""Build one craft's track, each segment starting where the last one ended."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from flight.compiled.records import Rows, assign
from flight.guidance.profile import Profile
from flight.guidance.segments import Segment, Shape

NO_TURN = (0.0, 0.0, 0.0)


class Piece(NamedTuple):
    """A time for which some coordinate, such as a polar angle, has a constant second derivative."""

    duration_s: float
    accel: float


def bang_off_bang(distance: float, duration_s: float, thrust_fraction: float) -> list[Piece]:
    """From rest to rest. Each of the two burns lasts `thrust_fraction` of the time, up to half."""
    burn_s = thrust_fraction * duration_s
    accel = distance / (burn_s * (duration_s - burn_s))
    return [Piece(burn_s, accel), Piece(duration_s - 2 * burn_s, 0.0), Piece(burn_s, -accel)]


def quadratics(pieces: Sequence[Piece]) -> list[tuple[float, np.ndarray]]:
    """Each piece's duration and the coordinate's polynomial in it, starting from rest at zero."""
    value = rate = 0.0
    polynomials = []
    for duration_s, accel in pieces:
        polynomials.append((duration_s, np.array([value, rate, accel / 2])))
        value += (rate + accel * duration_s / 2) * duration_s
        rate += accel * duration_s
    return polynomials


def yawed(yaw_rad: float) -> tuple[float, float, float, float]:
    """The attitude with body z up, and body x at this angle from lab x."""
    return 0.0, 0.0, math.sin(yaw_rad / 2), math.cos(yaw_rad / 2)


class TrackBuilder:
    """Vectors are in the lab frame, and a `turn_rad` is a rotation vector.

    `hold`, `line` and `turn` go from rest to rest. Segments that take no time are left out.
    """

    def __init__(self, position_m: ArrayLike, quaternion: ArrayLike = (0, 0, 0, 1)) -> None:
        self.time_s = 0.0
        self.position_m = np.array(position_m, float)
        self.quaternion = np.array(quaternion, float)
        self._segments: list[Rows] = []

    def build(self) -> Rows:
        return np.concatenate(self._segments).astype(Segment.dtype).view(np.recarray)

    def hold(self, duration_s: float) -> Self:
        return self._add(Shape.HOLD, duration_s, self.position_m[:, None])

    def line(
        self,
        end_m: ArrayLike,
        duration_s: float,
        thrust_fraction: float = 0.5,
        turn_rad: ArrayLike = NO_TURN,
    ) -> Self:
        """A straight bang-off-bang leg, turning by the same law."""
        start_m, step_m = self.position_m, np.asarray(end_m) - self.position_m
        for piece_s, progress in quadratics(bang_off_bang(1.0, duration_s, thrust_fraction)):
            path = np.outer(step_m, progress)
            path[:, 0] += start_m
            self._add(Shape.LINE, piece_s, path, turn_rad, progress)
        return self

    def turn(self, turn_rad: ArrayLike, duration_s: float, thrust_fraction: float = 0.5) -> Self:
        """A bang-off-bang turn on the spot."""
        return self.line(self.position_m, duration_s, thrust_fraction, turn_rad)

    def spiral_arc(self, duration_s: float, radius_m: ArrayLike, angle_rad: ArrayLike) -> Self:
        """A level arc about the z axis, yawing with it. The two polynomials are of one length."""
        path = np.array([radius_m, angle_rad, np.zeros(np.shape(angle_rad))])
        path[2, 0] = self.position_m[2]
        return self._add(Shape.SPIRAL, duration_s, path, (0, 0, 1), angle_rad)

    def polynomial(
        self, duration_s: float, path_m: ArrayLike, axis: ArrayLike, angle_rad: ArrayLike
    ) -> Self:
        """Rows of coefficients for x, y and z, and a polynomial angle about a unit `axis`."""
        return self._add(Shape.POLYNOMIAL, duration_s, path_m, axis, angle_rad)

    def _add(
        self,
        shape: Shape,
        duration_s: float,
        path: ArrayLike,
        turn_rad: ArrayLike = NO_TURN,
        progress: ArrayLike = (0.0,),
    ) -> Self:
        if duration_s < 1e-11:
            return self
        size_rad = np.linalg.norm(np.asarray(turn_rad))
        angle_rad = size_rad * np.asarray(progress)
        angle_rad[0] = 0.0  # the turn so far is in self.quaternion
        segment = Segment.rows(1)
        assign(
            segment[0],
            start_s=self.time_s,
            duration_s=duration_s,
            kind=shape,
            path=path,
            quaternion=self.quaternion,
            turn_axis=np.asarray(turn_rad) / size_rad if size_rad else (0, 0, 1),
            turn_rad=angle_rad,
        )
        self._segments.append(segment)
        self.time_s += duration_s
        end = Profile((segment,)).sample(0, self.time_s)[0]
        self.position_m, self.quaternion = end.position_m, end.quaternion
        return self
