"""Turns datagrams into one craft's pose samples. It has no socket and no clock."""

import math
from collections import deque

from flight.config.sensors import MotionCapture
from flight.limits import MAX_CRAFT, MAX_SAMPLES
from flight.link.board.samples import SampleRow
from flight.messages import SampleKind
from flight.mocap.conventions import in_lab_frame
from flight.mocap.datagrams import decode_poses
from flight.mocap.stamps import SenderClock


class PoseFeed:
    """One thread may feed it while another takes. Judging a pose is left to the control step."""

    def __init__(self, mocap: MotionCapture, craft: int) -> None:
        self.body = mocap.body_of(craft)
        self.poses = self.malformed = 0
        self.last_cause = ""  # why the latest malformed datagram was
        self.other_bodies: tuple[str, ...] = ()
        self.seen_us: int | None = None  # when a pose last came that was not a lost body's
        self._last_pose: tuple[float, ...] = ()
        self._mocap, self._clock = mocap, SenderClock()
        self._samples: deque[SampleRow] = deque(maxlen=MAX_SAMPLES // 2)  # leaves the boards room

    def feed(self, datagram: bytes, arrived_us: int) -> None:
        try:
            poses = decode_poses(datagram)
        except ValueError as error:
            self.malformed, self.last_cause = self.malformed + 1, f"{error!s:.80}"
            return
        for pose in poses:
            if pose.body != self.body:
                self._note_other(pose.body[:64])
                continue
            t_us = arrived_us
            if pose.stamp_s is not None:
                t_us = self._clock.undelayed_us(pose.stamp_s, arrived_us)
            t_us -= round(1e6 * self._mocap.latency_s)
            position_m, quaternion = in_lab_frame(pose, self._mocap)
            self._samples.append(
                SampleRow(t_us, SampleKind.POSE, position_m=position_m, quaternion=quaternion)
            )
            self.poses += 1
            numbers = (*position_m, *quaternion)
            blank = not (any(position_m) and any(quaternion) and math.isfinite(sum(numbers)))
            if not blank and numbers != self._last_pose:
                self.seen_us = arrived_us
            self._last_pose = numbers

    def take_samples(self) -> list[SampleRow]:
        return [self._samples.popleft() for _ in range(len(self._samples))]

    def _note_other(self, body: str) -> None:
        if body not in self.other_bodies and len(self.other_bodies) < MAX_CRAFT:
            self.other_bodies += (body,)
