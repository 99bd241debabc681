"""A board's valve outputs and watchdog: all that happens with no word from the host."""

from collections import deque

from flight.link.board.messages import Edge, Fire, State, elapsed_us

EDGES_KEPT = 16


class ValveBank:
    def __init__(self) -> None:
        self.state = State.DISARMED
        self.epoch = 0
        self.open_mask = 0
        self.supply_open = False
        self.edges: deque[Edge] = deque(maxlen=EDGES_KEPT)
        self.edge_count = 0
        self._watchdog_ms = self._unfed_ms = self._running_ms = 0
        self._queued: Fire | None = None
        self._changes: dict[int, tuple[int, bool]] = {}  # outputs, by tick of the running command

    def arm(self, watchdog_ms: int) -> None:
        self.state = State.ARMED
        self._watchdog_ms, self._unfed_ms = watchdog_ms, 0
        self._running_ms, self._changes = 0, {0: (0, True)}

    def queue(self, fire: Fire) -> None:
        self._queued, self._unfed_ms = fire, 0

    def stop(self, state: State, now_us: int) -> None:
        self.state, self._queued = state, None
        self.epoch = (self.epoch + 1) & 0xFFFF
        self._drive(0, False, now_us)

    def tick(self, now_us: int) -> None:
        if self.state is not State.ARMED:
            return
        if self._unfed_ms >= self._watchdog_ms:
            self.stop(State.TRIPPED, now_us)
            return
        if self._queued and elapsed_us(self._queued.start_us, now_us) >= 0:
            self._running_ms, self._changes = 0, _changes(self._queued)
            self._queued = None
        if outputs := self._changes.get(self._running_ms):
            self._drive(*outputs, now_us)
        self._unfed_ms += 1
        self._running_ms += 1

    def _drive(self, open_mask: int, supply_open: bool, now_us: int) -> None:
        if (open_mask, supply_open) != (self.open_mask, self.supply_open):
            self.open_mask, self.supply_open = open_mask, supply_open
            self.edges.append(Edge(now_us, open_mask, supply_open))
            self.edge_count += 1


def _changes(fire: Fire) -> dict[int, tuple[int, bool]]:
    spans = [(1 << valve, offset, offset + length) for valve, offset, length in fire.pulses]
    ticks = {0}.union(*((opens, shuts) for _, opens, shuts in spans))
    return {
        tick: (
            sum(bit for bit, opens, shuts in spans if opens <= tick < shuts),
            not fire.cut_supply,
        )
        for tick in ticks
    }
