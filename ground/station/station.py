"""The ground station, for scripts.

    with Station(["tcp://127.0.0.1:17600", "/dev/ttyUSB0"]) as station:
        station.upload(profile)
        station.arm()
        station.start()
        outcome = station.wait()

A thread keeps the links alive and relays the craft's states. Leaving the block with a craft armed
or flying aborts it. `hold`, `abort`, `craft` and `faults` may be used from any thread.
"""

import math
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Self

from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.limits import MAX_CRAFT
from flight.link.ground.messages import LINK_TIMEOUT_US, Action, RunState
from flight.link.ground.ports import DEFAULT_BAUD, Port, connect
from flight.messages import Phase
from ground.station.craft_link import CraftLink
from ground.station.formation import Formation
from ground.station.pacer import Pacer
from ground.station.upload import PacedUpload, Uploader
from ground.station.views import CraftView, FaultNotice, Outcome

START_DELAY_LIMITS_S = (0.3, 300.0)

_ANSWER_TIMEOUT_US = 5_000_000
_WORST_CLOCK_UNCERTAINTY_US = 100_000  # 5 mm between two craft, each at 25 mm/s
_FAREWELL_PINGS = 3


class StationError(RuntimeError):
    """A craft did not answer or could not obey. The message says what state that leaves."""


class Station:
    def __init__(
        self, links: Sequence[str | Port], baud: int = DEFAULT_BAUD, pacer: Pacer | None = None
    ) -> None:
        """Open one link to each craft, in any order, and wait until all have answered."""
        if isinstance(links, str) or not 1 <= len(links) <= MAX_CRAFT:
            raise InputError(f"a station needs a list of 1 to {MAX_CRAFT} links, one a craft")
        self.while_waiting: Callable[[], None] = lambda: None  # may raise, to end the wait
        self._pacer = pacer or Pacer()
        self._lock = threading.RLock()
        self._digests: dict[CraftLink, int] = {}
        self._tickets: dict[CraftLink, int] = {}
        self._started = self._stopped = self._closed = False
        with ExitStack() as opened:
            ports = []
            for link in links:
                ports.append(connect(link, baud) if isinstance(link, str) else link)
                opened.callback(ports[-1].close)
            self._formation = Formation(ports, self._pacer.now_us())
            self._links = self._formation.links
            self._pacer.start(self._exchange)
            opened.callback(self._pacer.stop)
            self._until(lambda: all(link.status for link in self._links), _ANSWER_TIMEOUT_US)
            with self._lock:
                self._formation.identify()
            self._resources = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def craft(self) -> tuple[CraftView, ...]:
        with self._lock:
            return self._formation.views(self._pacer.now_us())

    @property
    def faults(self) -> tuple[FaultNotice, ...]:
        with self._lock:
            return tuple(self._formation.faults)

    def upload(self, profile: Profile) -> None:
        """Send each craft its track. After an interruption, calling it again resumes."""
        if profile.craft != len(self._links):
            raise InputError(
                f"the profile is for {profile.craft} craft, and the station has links to "
                f"{len(self._links)}"
            )
        uploaders = {link: Uploader(profile, craft) for craft, link in enumerate(self._links)}
        self._digests = {}
        for link in self._links:
            link.upload_fraction = 0.0
        for link, uploader in uploaders.items():  # in turn, as the craft may share a channel
            self._upload_to(link, uploader)
        self._digests = {link: uploader.offer.digest for link, uploader in uploaders.items()}

    def arm(self) -> None:
        """Arm every craft for the uploaded profile, or none."""
        if not self._digests:
            raise StationError("upload a profile before arming")
        with self._lock:
            if any(link.owes_answer for link in self._links) and self._stopped:
                raise StationError("cannot arm until every craft has acknowledged the last stop")
            self._stopped = False
        self._refresh()
        if begun := [link for link in self._links if link.state > RunState.ARMED]:
            raise StationError(f"{_names(begun)} cannot be armed: a run has already been started")
        self._started = False
        self._tickets = {link: link.known.ticket for link in self._links}
        with self._disarming_on_failure():
            self._advance(
                Action.ARM, _ANSWER_TIMEOUT_US, lambda link: {"digest": self._digests[link]}
            )

    def start(self, delay_s: float = 3.0) -> None:
        """Start every craft `delay_s` from now, or none. Returns once all have agreed to."""
        shortest_s, longest_s = START_DELAY_LIMITS_S
        if not shortest_s <= delay_s <= longest_s:
            raise InputError(f"the start delay must be {shortest_s:g} to {longest_s:g} s")
        if self._started or any(link.state >= RunState.COUNTDOWN for link in self._links):
            raise StationError("the run has already been started")
        if not self._tickets:
            raise StationError("arm the craft before starting")
        with self._disarming_on_failure():
            self._synchronise()
            with self._lock:
                run, start_us = secrets.randbits(32), self._pacer.now_us() + round(delay_s * 1e6)
                starts_us = {link: start_us + link.clock.best.offset_us for link in self._links}
            # A third of the delay for each round, which leaves a third to call the start off.
            for action in (Action.SCHEDULE, Action.GO):
                self._advance(
                    action,
                    delay_s * 1e6 / 3,
                    lambda link: {"run": run, "start_us": starts_us[link]},
                )
        self._started = True

    def hold(self, wait: bool = True) -> None:
        """Give up the run: every craft brakes and stays. Before the start, it disarms them."""
        self._stop(Action.HOLD, wait)

    def abort(self, wait: bool = True) -> None:
        """Shut every valve, so that the craft coast. Before the start, it disarms them."""
        self._stop(Action.ABORT, wait)

    def wait(self, timeout_s: float = math.inf) -> Outcome:
        """Wait until every craft has finished, stood down or been lost."""
        if not self._until(lambda: not any(map(self._is_active, self._links)), timeout_s * 1e6):
            raise TimeoutError(f"the run has not ended after {timeout_s:g} s")
        with self._lock:
            completed = all(
                link.finished and link.known.phase == Phase.HOLD for link in self._links
            )
            return Outcome(completed, self.craft, self.faults)

    def close(self) -> None:
        if self._closed:
            return
        self._closed, self.while_waiting = True, lambda: None
        with self._resources:
            if any(link.may_be_armed for link in self._links):
                self.abort(wait=False)
            self._until(
                lambda: not any(link.owes_answer and self._is_active(link) for link in self._links),
                _ANSWER_TIMEOUT_US,
            )
            for _ in range(_FAREWELL_PINGS):  # a finished craft waits to hear that we know
                self._ping_all()
                self._pacer.pause()

    def _upload_to(self, link: CraftLink, uploader: Uploader) -> None:
        upload = link.upload = PacedUpload(uploader, link.port.bytes_per_s, self._pacer.now_us())

        def is_over() -> bool:
            stalled = self._pacer.now_us() - upload.progressed_us > LINK_TIMEOUT_US
            return uploader.accepted or upload.refusal is not None or stalled

        try:
            self._until(is_over, math.inf)
        finally:
            with self._lock:
                link.upload = None
        if upload.refusal:
            raise upload.refusal
        if not uploader.accepted:
            raise StationError(
                f"the upload to craft {link.known.craft} stalled at {upload.fraction:.0%}; the "
                "craft keeps its earlier profile, and uploading again resumes"
            )

    def _synchronise(self) -> None:
        for _ in range(8):
            self._refresh()
        with self._lock:
            slowest = max(self._links, key=lambda link: link.clock.best)
            if (trip_us := slowest.clock.best.round_trip_us) > 2 * _WORST_CLOCK_UNCERTAINTY_US:
                raise StationError(
                    f"craft {slowest.known.craft} takes {trip_us / 1000:.0f} ms to answer, which "
                    "is too slow to agree on a start time"
                )

    def _refresh(self) -> None:
        """Get a status from every craft that is newer than this call."""
        asked_us = self._pacer.now_us()
        self._ping_all()

        def silent() -> list[CraftLink]:
            return [link for link in self._links if not link.has_answered_since(asked_us)]

        self._until(lambda: not silent(), _ANSWER_TIMEOUT_US)
        if missing := silent():
            raise StationError(f"{_names(missing)} did not answer")

    def _advance(
        self, action: Action, timeout_us: float, details: Callable[[CraftLink], dict[str, int]]
    ) -> None:
        """Give every craft an order that leads towards thrust, unless a stop has come first."""
        with self._lock:
            orders = {
                link: link.order(action, ticket=self._tickets[link], **details(link))
                for link in self._links
                if not self._stopped
            }
        self._until(
            lambda: self._stopped or all(order.answered for order in orders.values()), timeout_us
        )
        if self._stopped:
            raise StationError("a hold or an abort was ordered")
        for link, order in orders.items():
            if order.refusal:
                raise StationError(f"{_names([link])} refused {action.name}: {order.refusal}")
        if silent := [link for link, order in orders.items() if not order.answered]:
            raise StationError(f"{_names(silent)} did not acknowledge {action.name}")

    @contextmanager
    def _disarming_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with self._lock:
                if not self._stopped:
                    for link, ticket in self._tickets.items():
                        link.order(Action.DISARM, ticket=ticket)
                self._tickets = {}
            if not isinstance(error, StationError):
                raise
            silent = self._await_answers()
            result = f"{_names(silent)} may still be armed" if silent else "every craft is disarmed"
            raise StationError(f"{error}; {result}") from None

    def _stop(self, action: Action, wait: bool) -> None:
        with self._lock:
            self._stopped = True
            for link in self._links:
                if not (link.pending and link.owes_answer and link.pending.order.action >= action):
                    link.order(action)
        if wait and (silent := self._await_answers()):
            raise StationError(
                f"{_names(silent)} did not acknowledge {action.name}; the station keeps sending it"
            )

    def _await_answers(self) -> list[CraftLink]:
        """Returns the links that have not answered their latest order."""
        self._until(lambda: not any(link.owes_answer for link in self._links), _ANSWER_TIMEOUT_US)
        return [link for link in self._links if link.owes_answer]

    def _is_active(self, link: CraftLink) -> bool:
        if link.finished or link.is_lost(self._pacer.now_us()):
            return False
        return link.state != RunState.IDLE or not link.is_up_to_date

    def _until(self, condition: Callable[[], bool], timeout_us: float) -> bool:
        deadline_us = self._pacer.now_us() + timeout_us
        while True:
            with self._lock:
                if condition():
                    return True
            if self._pacer.now_us() >= deadline_us:
                return False
            self._pacer.pause()
            self.while_waiting()

    def _ping_all(self) -> None:
        with self._lock:
            for link in self._links:
                link.ping_now()

    def _exchange(self) -> None:
        with self._lock:
            self._formation.exchange(self._pacer.now_us())


def _names(links: list[CraftLink]) -> str:
    return "craft " + ", ".join(str(link.known.craft) for link in links)
