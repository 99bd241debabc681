"""A scenario's faults on the ground link and the radio, in a serial run."""

from collections.abc import Sequence

from flight.errors import InputError
from flight.link.ground.codec import LAYOUTS
from flight.link.ground.messages import Share
from flight.link.ground.ports import Port
from flight.link.packets import Deframer, encode_frame
from ground.scenarios.scenario import Scenario
from ground.station.impairment import ImpairedPort
from sim.board.device import faults_on
from sim.board.line import Impairments, Line
from sim.board.rig import Rig
from sim.faults import FaultSpec


def require_lockstep_faults(scenario: Scenario, real_boards: int) -> None:
    """The ground link's heartbeat runs on the wall clock, and a real board answers in its time."""
    for i, fault in enumerate(scenario.settings.fault):
        if fault.link == "ground" or (fault.link == "board" and (fault.craft or 0) < real_boards):
            cause = f"this fault of the {fault.link} link needs real time, without --lockstep"
            raise InputError(f"{scenario.path}: fault[{i}].link: {cause}")


class FaultyGroundLink(ImpairedPort):
    """In real time the other craft's states come by this link too, so it is also the radio."""

    def __init__(
        self, port: Port, loss: float, faults: Sequence[FaultSpec], craft: int, rig: Rig, seed: int
    ) -> None:
        super().__init__(port, seed=seed)
        self._usual, self._rig = Impairments(loss), rig
        self._ground_faults = faults_on("ground", craft, faults)
        self._radio_faults = faults_on("radio", craft, faults)
        self._radio, self._deframer = Line(Impairments(), seed + 1), Deframer()

    def read(self) -> bytes:
        now = self._usual.during(self._ground_faults, self._rig.t_s)
        self.loss, self.delay_s, self.corruption = now.loss, now.delay_s, now.corruption
        return super().read()

    def write(self, data: bytes) -> None:
        if self._radio_faults:
            shares = others = b""
            for packet in self._deframer.feed(data):
                if packet.apid == LAYOUTS[Share].apid:
                    shares += encode_frame(packet)
                else:
                    others += encode_frame(packet)
            self._radio.impairments = Impairments().during(self._radio_faults, self._rig.t_s)
            data = others + self._radio.carry(shares, round(1e6 * self._clock_s()))
        super().write(data)
