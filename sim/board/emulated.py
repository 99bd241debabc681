"""The board of docs/board-protocol.md in Python. It answers byte for byte as the firmware does."""

from flight.link.board.messages import (
    HEARTBEAT_MS,
    HORIZON_US,
    MAX_PULSE_MS,
    MAX_WATCHDOG_MS,
    TICK_US,
    Advance,
    Arm,
    Disarm,
    Fire,
    Framer,
    Hello,
    Identity,
    Ping,
    Refusal,
    Schedule,
    State,
    Status,
    elapsed_us,
    from_packet,
    kind_of,
    wrapped,
)
from flight.link.packets import PROTOCOL_VERSION, Deframer, Packet
from sim.board.valves import EDGES_KEPT, ValveBank

BOOT_CLOCK_US = wrapped(-10_000_000)  # so that every run meets the wrap
_MAX_ADVANCE_US = 60_000_000


class EmulatedBoard:
    """Bytes in, bytes out. A `stepped` board's clock moves only when the host advances it."""

    def __init__(self, valve_count: int, stepped: bool, clock_us: int = BOOT_CLOCK_US) -> None:
        self.valves = ValveBank()
        self._valve_count, self._stepped = valve_count, stepped
        self._boot_us = self._now_us = self._next_tick_us = clock_us  # none of these wraps
        self._deframer, self._framer = Deframer(), Framer()
        self._output = bytearray()
        self._session = self._token = self._sequence = self._max_pulse_ms = 0
        self._refused, self._last_refusal = 0, Refusal.NONE
        self._silent_ms = self._edges_sent_once = self._edges_sent_twice = 0
        self._reported_epoch = 0
        self._send_identity()

    def exchange(self, received: bytes, uptime_us: int = 0) -> bytes:
        """Run up to `uptime_us` after boot, then take `received`. Returns all that is sent."""
        if not self._stepped:
            self._run_until(self._boot_us + uptime_us + 1)
            self._now_us = self._boot_us + uptime_us
        # One frame at a time, so that a status counts only the discards that came before it.
        *frames, partial = received.split(b"\0")
        for piece in (*(frame + b"\0" for frame in frames), partial):
            for packet in self._deframer.feed(piece):
                if packet.is_command and (refusal := self._obey(packet)):
                    self._refused, self._last_refusal = self._refused + 1, refusal
        sent = bytes(self._output)
        self._output.clear()
        return sent

    def _run_until(self, until_us: int, token: int | None = None) -> None:
        while self._next_tick_us < until_us:
            self.valves.tick(wrapped(self._next_tick_us))
            self._now_us = self._next_tick_us + TICK_US * self._stepped
            self._next_tick_us += TICK_US
            self._silent_ms += 1
            if token is not None and self._next_tick_us >= until_us:
                break
            if (
                self._silent_ms >= HEARTBEAT_MS
                or self.valves.edge_count - self._edges_sent_once >= EDGES_KEPT // 2
                or self.valves.epoch != self._reported_epoch
            ):
                self._send_status()
        if token is not None:
            self._token = token
            self._send_status()

    def _obey(self, packet: Packet) -> Refusal:
        kind, command = kind_of(packet), from_packet(packet)
        if kind is Disarm:
            self.valves.stop(State.DISARMED, wrapped(self._now_us))
            self._send_status()
            return Refusal.NONE
        if kind is Hello:
            return self._greet(command if isinstance(command, Hello) else None)
        if packet.version == PROTOCOL_VERSION and kind in (None, Schedule):
            return Refusal.NONE
        if not isinstance(command, Ping | Advance | Arm | Fire):
            return Refusal.MALFORMED
        if command.session != self._session or not self._session:
            return Refusal.SESSION
        match command:
            case Ping():
                self._token = command.token
                self._send_status()
                return Refusal.NONE
            case Advance():
                return self._advance(command)
            case Arm():
                return self._arm(command)
            case Fire():
                return self._queue(command)

    def _greet(self, hello: Hello | None) -> Refusal:
        previous, self._session = self._session, hello.session if hello else self._session
        self._send_identity()
        if self._session != previous:
            self._token = 0
            self.valves.stop(State.DISARMED, wrapped(self._now_us))
            self._send_status()
        return Refusal.NONE if hello else Refusal.MALFORMED

    def _advance(self, advance: Advance) -> Refusal:
        ahead_us = elapsed_us(self._now_us, advance.until_us)
        if not self._stepped:
            return Refusal.STATE
        if ahead_us > _MAX_ADVANCE_US:
            return Refusal.LIMIT
        self._run_until(self._now_us + ahead_us, advance.token)
        return Refusal.NONE

    def _arm(self, arm: Arm) -> Refusal:
        if self.valves.state is State.ARMED or arm.epoch != self.valves.epoch:
            return Refusal.STATE
        if refusal := self._check_expiry(arm.expiry_us):
            return refusal
        too_long = arm.watchdog_ms > MAX_WATCHDOG_MS or arm.max_pulse_ms > MAX_PULSE_MS
        if too_long or arm.valve_count != self._valve_count:
            return Refusal.LIMIT
        self._sequence, self._max_pulse_ms = 0, arm.max_pulse_ms
        self.valves.arm(arm.watchdog_ms)
        self._send_status()
        return Refusal.NONE

    def _queue(self, fire: Fire) -> Refusal:
        if self.valves.state is not State.ARMED or fire.epoch != self.valves.epoch:
            return Refusal.STATE
        if fire.sequence <= self._sequence:
            return Refusal.REPEATED
        if refusal := self._check_expiry(fire.expiry_us):
            return refusal
        valves = [pulse.valve for pulse in fire.pulses]
        within_limits = (
            fire.cut_supply <= 1
            and 0 <= elapsed_us(fire.start_us, fire.expiry_us) <= HORIZON_US
            and valves == sorted(set(valves) & set(range(self._valve_count)))
            and all(p.offset_ms + p.length_ms <= self._max_pulse_ms for p in fire.pulses)
        )
        if not within_limits:
            return Refusal.LIMIT
        self._sequence = fire.sequence
        self.valves.queue(fire)
        return Refusal.NONE

    def _check_expiry(self, expiry_us: int) -> Refusal:
        left_us = elapsed_us(self._now_us, expiry_us)
        if left_us < 0:
            return Refusal.EXPIRED
        return Refusal.LIMIT if left_us > HORIZON_US else Refusal.NONE

    def _send_identity(self) -> None:
        identity = Identity(self._session, self._valve_count, self._stepped, b"emulated")
        self._output += self._framer.frame(identity)

    def _send_status(self) -> None:
        valves = self.valves
        wanted = valves.edge_count - self._edges_sent_twice
        status = Status(
            session=self._session,
            time_us=wrapped(self._now_us),
            token=self._token,
            state=valves.state,
            epoch=valves.epoch,
            sequence=self._sequence,
            last_refusal=self._last_refusal,
            refused=self._refused & 0xFFFF,
            discarded=self._deframer.discarded & 0xFFFF,
            open_mask=valves.open_mask,
            supply_open=valves.supply_open,
            edge_count=valves.edge_count & 0xFFFF,
            edges=tuple(valves.edges)[-wanted:] if wanted else (),
        )
        self._output += self._framer.frame(status)
        self._edges_sent_twice, self._edges_sent_once = self._edges_sent_once, valves.edge_count
        self._silent_ms, self._reported_epoch = 0, valves.epoch
