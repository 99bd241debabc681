"""Motion capture: the pose of the body frame, noisy and late."""

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Record, assign
from flight.config.sensors import MotionCapture
from flight.messages import SampleKind
from sim.chance import Stream, seed_stream, three_normals, uniform
from sim.geometry import (
    Triple,
    apply,
    normalised,
    plus,
    put,
    rotation_matrix,
    triple,
    versor,
    versor_plus,
    versor_rate,
)
from sim.physics.rigid_body import Body
from sim.sensors.outbox import Outbox, post


class Cameras(Record):
    position_noise_m: float
    attitude_noise_rad: float
    latency_us: int
    frame_us: int
    next_us: int
    blind: bool
    chance: Stream


def build_cameras(cameras: Cameras, mocap: MotionCapture, draws: np.random.Generator) -> None:
    frame_us = round(1e6 / mocap.rate_hz)
    assign(
        cameras,
        position_noise_m=mocap.position_noise_m,
        attitude_noise_rad=mocap.attitude_noise_rad,
        latency_us=round(1e6 * mocap.latency_s),
        frame_us=frame_us,
        next_us=frame_us,
    )
    seed_stream(cameras.chance, draws)


@kernel
def expose(cameras: Cameras, body: Body, centre_of_mass: Triple, outbox: Outbox) -> None:
    t_us, chance = cameras.next_us, cameras.chance
    cameras.next_us += cameras.frame_us
    if cameras.blind:
        return
    q = versor(body.quaternion)
    origin = plus(triple(body.position_m), -1.0, apply(rotation_matrix(q), centre_of_mass))
    seen = versor_plus(q, cameras.attitude_noise_rad, versor_rate(q, three_normals(chance)))
    if uniform(chance) < 0.5:  # trackers give either of an attitude's two quaternions
        seen = versor_plus(seen, -2.0, seen)
    sample = post(outbox, SampleKind.POSE.value, t_us, t_us + cameras.latency_us)
    put(sample.position_m, plus(origin, cameras.position_noise_m, three_normals(chance)))
    put(sample.quaternion, normalised(seen))
