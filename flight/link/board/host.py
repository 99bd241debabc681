"""The host's end of one board link: bytes in, bytes out, and no port or clock of its own.

Every time in this interface is on the host's clock, in microseconds.
"""

import secrets

from flight.link.board.clock import ClockEstimate
from flight.link.board.edges import EdgeFollower
from flight.link.board.messages import (
    Advance,
    Command,
    Fire,
    Framer,
    Hello,
    Identity,
    Ping,
    Reading,
    State,
    Status,
    elapsed_us,
    from_packet,
    kind_of,
    wrapped,
)
from flight.link.board.samples import SampleRow, rows_of
from flight.link.packets import PROTOCOL_VERSION, Deframer, Packet
from flight.messages import SampleKind

_TOKENS = 255  # pings that may be under way at once
_STRANGERS_FOR_A_RESTART = 4  # statuses in a row of another session; fewer may be late copies
_COUNT_SPAN = 1 << 14
_OLDEST_READING_US = 5_000_000
_NEWEST_READING_US = 1_000_000


class BoardLink:
    def __init__(self) -> None:
        self.session = 1 + secrets.randbelow(0xFFFFFFFF)
        self.clock = ClockEstimate()
        self.edges = EdgeFollower()
        self.identity: Identity | None = None
        self.other_version: int | None = None  # of a board that answered in another protocol
        self.status: Status | None = None  # the latest
        self.heard_us = 0  # when that came
        self.bytes_received = 0
        self.answered = True  # whether the latest ping has been
        self.missed_commands = 0  # that an armed board is known not to have accepted
        self._sequence = self._checked_sequence = 0  # of the latest FIRE sent, and accounted for
        self._deframer, self._framer = Deframer(), Framer()
        self._outgoing = b""
        self._counts: dict[int, int] = {}
        self._token = self._strangers = 0
        self._pings: dict[int, tuple[int, int]] = {}  # when each was sent, and after which FIRE
        self._board_us = 0  # the time of the latest status, unwrapped
        self._open_mask = 0
        self._edge_us: int | None = None
        self._samples: list[SampleRow] = []

    @property
    def discarded(self) -> int:
        return self._deframer.discarded

    @property
    def restarted(self) -> bool:
        """The board has forgotten our session."""
        return self._strangers >= _STRANGERS_FOR_A_RESTART

    @property
    def stepped(self) -> bool:
        return bool(self.identity and self.identity.stepped)

    def send(self, command: Command) -> None:
        if isinstance(command, Fire):
            self._sequence = command.sequence
        self._outgoing += self._framer.frame(command)

    def take_output(self) -> bytes:
        output, self._outgoing = self._outgoing, b""
        return output

    def take_samples(self) -> list[SampleRow]:
        samples, self._samples = self._samples, []
        return samples

    def to_board_us(self, host_us: int) -> int:
        return wrapped(self.clock.to_board_us(host_us))

    def ping(self, now_us: int) -> None:
        """Greet the board until it answers, and then ask its time. A stepped one is told it."""
        self.answered = False
        if self.identity is None:
            self.send(Hello(self.session))
            return
        self._token = self._token % _TOKENS + 1
        self._pings[self._token] = now_us, self._sequence
        if self.stepped and self.clock.observations:
            self.send(Advance(self.session, self._token, self.to_board_us(now_us)))
        else:
            self.send(Ping(self.session, self._token))

    def feed(self, data: bytes, now_us: int) -> None:
        self.bytes_received += len(data)
        for packet in self._deframer.feed(data):
            message = from_packet(packet)
            if isinstance(message, Status):
                self._take_status(message, packet, now_us)
            elif isinstance(message, Reading):
                self._take_reading(message, packet, now_us)
            elif isinstance(message, Identity) and message.session == self.session:
                self.answered |= self.identity is None
                self.identity = message
            elif kind_of(packet) is Identity and packet.version != PROTOCOL_VERSION:
                self.other_version = packet.version

    def _is_new(self, packet: Packet) -> bool:
        last = self._counts.get(packet.apid, packet.sequence - 1)
        ahead = (packet.sequence - last) % _COUNT_SPAN
        if not 0 < ahead < _COUNT_SPAN // 2:
            return False
        self._counts[packet.apid] = packet.sequence
        return True

    def _take_status(self, status: Status, packet: Packet, now_us: int) -> None:
        if status.session != self.session:
            self._strangers += self.status is not None
            return
        if self.identity is None or not self._is_new(packet):
            return
        self.status, self.heard_us, self._strangers = status, now_us, 0
        self._board_us = self._unwrap(status.time_us)
        if ping := self._pings.pop(status.token, None):
            sent_us, sequence = ping
            self._count_missed(status, sequence)
            self.answered |= status.token == self._token
            if not (self.stepped and self.clock.observations):
                self.clock.observe(sent_us, self._board_us, now_us)
        for edge in self.edges.new_edges(status):
            if edge.open_mask != self._open_mask:
                t_us = self.clock.to_host_us(self._unwrap(edge.time_us))
                if self._edge_us is not None:  # a new clock estimate must not swap two edges
                    t_us = max(t_us, self._edge_us + 1)
                self._open_mask, self._edge_us = edge.open_mask, t_us
                self._samples.append(SampleRow(t_us, SampleKind.VALVES, open_mask=edge.open_mask))

    def _count_missed(self, status: Status, sequence: int) -> None:
        """The line keeps order, so the board has met every command sent before this ping."""
        if status.state == State.ARMED:
            self.missed_commands += max(sequence - max(status.sequence, self._checked_sequence), 0)
        self._checked_sequence = max(self._checked_sequence, sequence)

    def _take_reading(self, reading: Reading, packet: Packet, now_us: int) -> None:
        if self.restarted or not self.clock.observations or not self._is_new(packet):
            return
        t_us = self.clock.to_host_us(self._unwrap(reading.time_us))
        if -_OLDEST_READING_US <= t_us - now_us <= _NEWEST_READING_US:
            self._samples += rows_of(reading, t_us)

    def _unwrap(self, time_us: int) -> int:
        return self._board_us + elapsed_us(self._board_us, time_us)
