"""Motion capture: the pose of the markers' frame, noisy and late, as the craft comes to read it."""

from typing import Annotated

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float3x3, Float4, Floats, Record, assign
from flight.config.sensors import MotionCapture
from flight.messages import SampleKind
from sim.chance import Stream, seed_stream, three_normals, uniform
from sim.geometry import (
    UNTURNED,
    Triple,
    Versor,
    apply,
    matrix,
    normalised,
    plus,
    product,
    put,
    rotation_matrix,
    triple,
    turned,
    versor,
    versor_plus,
    versor_rate,
)
from sim.lab.as_built import AsBuilt
from sim.lab.room import Room
from sim.sensors.backlog import Backlog, held_until
from sim.sensors.conventions import position_map, quaternion_map
from sim.sensors.lateness import BACK_TO_BACK_US, Network, arrival_us, build_network
from sim.sensors.lies import Lies, falsified
from sim.sensors.outbox import Outbox, post

NOBODY = -1


class Markers(Record):
    """Their frame, in the body's."""

    askew: bool
    origin_m: Float3
    quaternion: Float4


class Misreading(Record):
    """What becomes of a pose that is sent in one convention and read in another."""

    present: bool
    position: Float3x3
    shift_m: Float3
    quaternion: Annotated[Floats, 4, 4]


class Cameras(Record):
    subject: int  # the craft whose poses this one is given, or NOBODY
    markers: Markers
    misreading: Misreading
    lies: Lies
    network: Network
    backlog: Backlog
    free_from_us: int  # when the last pose will have got through that
    position_noise_m: float
    attitude_noise_rad: float
    told_latency_us: int
    stamped: bool
    frame_us: int
    next_us: int
    blind: bool
    chance: Stream


def build_cameras(
    cameras: Cameras,
    told: MotionCapture,
    room: Room,
    built: AsBuilt,
    subject: int,
    rng: np.random.Generator,
) -> None:
    true = room.mocap
    frame_us = round(1e6 / true.rate_hz)
    assign(
        cameras,
        subject=subject,
        position_noise_m=true.position_noise_m,
        attitude_noise_rad=true.attitude_noise_rad,
        told_latency_us=round(1e6 * told.latency_s),
        stamped=room.lateness.stamped,
        frame_us=frame_us,
        next_us=frame_us,
    )
    assign(
        cameras.markers,
        askew=built.marker_offset_m.any() or built.marker_misalignment_rad.any(),
        origin_m=built.marker_offset_m,
        quaternion=turned(UNTURNED, triple(built.marker_misalignment_rad)),
    )
    assign(cameras.lies, flip=UNTURNED, mirror=[1, 1, 1], origin_m=true.origin_m)
    keys = ("length_unit", "up_axis", "quaternion_order", "origin_m")
    if any(getattr(told, key) != getattr(true, key) for key in keys):
        position = np.linalg.solve(position_map(told), position_map(true))
        assign(
            cameras.misreading,
            present=True,
            position=position,
            shift_m=told.origin_m - position @ true.origin_m,
            quaternion=quaternion_map(told).T @ quaternion_map(true),
        )
    build_network(cameras.network, room, frame_us)
    seed_stream(cameras.chance, rng)


def subject_of(told: MotionCapture, true: MotionCapture, craft: int, count: int) -> int:
    """The craft that really bears the name for which this one listens."""
    if told.bodies == true.bodies or craft >= len(told.bodies or range(count)):
        return craft
    names = (true.bodies or [str(number) for number in range(count)])[:count]
    return names.index(told.body_of(craft)) if told.body_of(craft) in names else NOBODY


@kernel
def marker_pose(markers: Markers, origin: Triple, q: Versor) -> tuple[Triple, Versor]:
    """From that of the body frame."""
    if not markers.askew:
        return origin, q
    place = plus(origin, 1.0, apply(rotation_matrix(q), triple(markers.origin_m)))
    return place, product(q, versor(markers.quaternion))


@kernel
def expose(cameras: Cameras, place: Triple, q: Versor, outbox: Outbox) -> None:
    t_us, chance = cameras.next_us, cameras.chance
    cameras.next_us += cameras.frame_us
    stamp_us, due_us = _stamp_and_arrival(cameras, t_us)
    if cameras.blind or cameras.subject == NOBODY:
        return
    place, q = falsified(cameras.lies, place, q)
    seen = versor_plus(q, cameras.attitude_noise_rad, versor_rate(q, three_normals(chance)))
    if uniform(chance) < 0.5:  # trackers give either of an attitude's two quaternions
        seen = versor_plus(seen, -2.0, seen)
    place = plus(place, cameras.position_noise_m, three_normals(chance))
    if cameras.misreading.present:
        place, seen = _misread(cameras.misreading, place, seen)
    sample = post(outbox, SampleKind.POSE.value, stamp_us, due_us)
    put(sample.position_m, place)
    put(sample.quaternion, normalised(seen))


@kernel
def _stamp_and_arrival(cameras: Cameras, exposed_us: int) -> tuple[int, int]:
    """The craft dates a pose by its arrival less the latency that it is told.

    A tracker's own stamps take out the lateness, but cannot show an error in that latency.
    """
    due_us, stamped = arrival_us(cameras.network, exposed_us, cameras.frame_us), cameras.stamped
    if cameras.backlog.count:
        due_us, spell = held_until(cameras.backlog, due_us)
        stamped = cameras.backlog.spells[spell].stamped if spell >= 0 else stamped
        due_us = max(due_us, cameras.free_from_us)
        cameras.free_from_us = due_us + BACK_TO_BACK_US
    dated_us = exposed_us + cameras.network.latency_us if stamped else due_us
    return dated_us - cameras.told_latency_us, due_us


@kernel
def _misread(misreading: Misreading, place: Triple, q: Versor) -> tuple[Triple, Versor]:
    read, m = (0.0, 0.0, 0.0, 0.0), misreading.quaternion
    for part in range(4):
        read = versor_plus(read, q[part], (m[0, part], m[1, part], m[2, part], m[3, part]))
    return plus(triple(misreading.shift_m), 1.0, apply(matrix(misreading.position), place)), read
