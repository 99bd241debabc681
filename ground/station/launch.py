"""One attempt to arm and start the formation. If a step fails for one craft, all are disarmed."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flight.link.ground.messages import Action, RunState
from ground.station.craft_link import CraftLink
from ground.station.errors import StationError
from ground.station.switchboard import ANSWER_TIMEOUT_US, Switchboard, names

_CLOCK_PINGS = 8
_WORST_CLOCK_UNCERTAINTY_US = 100_000  # 5 mm between two craft, each at 25 mm/s


class Launch:
    def __init__(self, switchboard: Switchboard) -> None:
        self.start_us: int | None = None  # on the ground's clock, once all have agreed
        self._switchboard, self._formation = switchboard, switchboard.formation
        self._links = switchboard.links
        self._tickets: dict[CraftLink, int] = {}

    @property
    def armed(self) -> bool:
        return bool(self._tickets) and not self._formation.stopped

    def arm(self, digests: dict[CraftLink, int]) -> None:
        with self._switchboard.lock:
            if owing := [link for link in self._links if link.owes_answer]:
                raise StationError(f"{names(owing)} has yet to acknowledge the last order")
            if any(link.state == RunState.RUNNING for link in self._links):
                raise StationError("the run has already been started")
            self._formation.stopped = False
        self._switchboard.refresh()
        if any(link.state > RunState.ARMED for link in self._links):
            raise StationError("the run has already been started")
        self.start_us = None
        self._tickets = {link: link.known.ticket for link in self._links}
        with self._disarming_on_failure():
            self._order_all(Action.ARM, ANSWER_TIMEOUT_US, lambda link: {"digest": digests[link]})

    def start(self, delay_us: int) -> None:
        agreed = self.armed and self.start_us is not None
        if agreed or any(link.state >= RunState.COUNTDOWN for link in self._links):
            raise StationError("the run has already been started")
        if not self.armed:
            raise StationError("arm the craft before starting")
        with self._disarming_on_failure():
            offsets_us = self._clock_offsets_us()
            run, start_us = secrets.randbits(32), self._switchboard.now_us() + delay_us
            # A third of the delay for each round, which leaves a third to call the start off.
            for action in (Action.SCHEDULE, Action.GO):
                self._order_all(
                    action,
                    delay_us / 3,
                    lambda link: {"run": run, "start_us": start_us + offsets_us[link]},
                )
        self.start_us = start_us

    def _clock_offsets_us(self) -> dict[CraftLink, int]:
        for _ in range(_CLOCK_PINGS):
            self._switchboard.refresh()
        with self._switchboard.lock:
            trips = {link: link.clock.best for link in self._links}
        for link, trip in trips.items():
            if trip.round_trip_us > 2 * _WORST_CLOCK_UNCERTAINTY_US:
                raise StationError(
                    f"{names([link])} takes {trip.round_trip_us / 1000:.0f} ms to answer, which "
                    "is too slow to agree on a start time"
                )
        return {link: trip.offset_us for link, trip in trips.items()}

    def _order_all(
        self, action: Action, timeout_us: float, details: Callable[[CraftLink], dict[str, int]]
    ) -> None:
        """These orders lead towards thrust, so they never take the place of a hold or an abort."""
        with self._switchboard.lock:
            self._require_no_stop()
            orders = {
                link: link.order(action, ticket=self._tickets[link], **details(link))
                for link in self._links
            }
        self._switchboard.until(
            lambda: self._formation.stopped or all(order.answered for order in orders.values()),
            timeout_us,
        )
        self._require_no_stop()
        for link, order in orders.items():
            if order.refusal:
                raise StationError(f"{names([link])} refused {action.name}: {order.refusal}")
        if silent := [link for link, order in orders.items() if not order.answered]:
            raise StationError(f"{names(silent)} did not acknowledge {action.name}")

    def _require_no_stop(self) -> None:
        if self._formation.stopped:
            raise StationError("a hold or an abort was ordered")

    @contextmanager
    def _disarming_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with self._switchboard.lock:
                if not self._formation.stopped:
                    for link, ticket in self._tickets.items():
                        link.order(Action.DISARM, ticket=ticket)
                self._tickets = {}
            if not isinstance(error, StationError):
                raise
            silent = self._switchboard.await_answers()
            result = f"{names(silent)} may still be armed" if silent else "every craft is disarmed"
            raise StationError(f"{error}; {result}") from None
