"""A lab's motion-capture system: the simulated poses go out over UDP, in its own convention."""

import itertools
from typing import Any

import numpy as np

from flight.compiled.records import Rows
from flight.config.sensors import MotionCapture
from flight.messages import SampleKind
from flight.mocap import PoseSender
from sim.world import World

_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0, "in": 1000 / 25.4}
# Each row is one of the tracker's axes, in the lab frame.
_AXES = {
    "z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    "-z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
}


class Tracker:
    """`spare` is a world to use up, for the pose in which the craft is held between runs."""

    def __init__(self, sender: PoseSender, mocap: MotionCapture, spare: World, craft: int) -> None:
        self._sender, self._mocap, self._body = sender, mocap, mocap.body_of(craft)
        self._axes = np.array(_AXES[mocap.up_axis])
        samples = spare.advance(craft, round(1e6 * (mocap.latency_s + 2.5 / mocap.rate_hz)))
        # Two frames, each with its own noise: one pose over and over would mean a lost body.
        self._held = itertools.cycle(samples[samples.kind == SampleKind.POSE])

    def send_held(self) -> None:
        self._send(next(self._held), None)

    def send(self, samples: Rows) -> None:
        for pose in samples[samples.kind == SampleKind.POSE]:
            self._send(pose, pose.t_us / 1e6)

    def _send(self, pose: Any, stamp_s: float | None) -> None:
        mocap = self._mocap
        position_m = self._axes @ np.subtract(pose.position_m, mocap.origin_m)
        parts = dict(zip("xyz", self._axes @ pose.quaternion[:3], strict=True))
        parts["w"] = pose.quaternion[3]
        position = (position_m * _PER_METRE[mocap.length_unit]).tolist()
        self._sender.send(self._body, position, [parts[p] for p in mocap.quaternion_order], stamp_s)
