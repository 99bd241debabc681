"""All the links together: it relays the craft's states, and keeps one record of faults."""

from collections.abc import Sequence

from flight.errors import InputError
from flight.link.ground.messages import LINK_TIMEOUT_US, Action, RunState, Share, Status
from flight.link.ground.ports import Port
from flight.link.packets import PROTOCOL_VERSION
from flight.messages import Phase
from ground.station.craft_link import CraftLink
from ground.station.views import CraftView, FaultNotice, LinkHealth

_LINK_LOST = (
    f"Nothing was heard from it for {LINK_TIMEOUT_US / 1e6:g} s. Check its power, its flight "
    "process and the radio or cable."
)
_RESTARTED = "Its flight process restarted, and has left the run. Check its power and its log."


class Formation:
    def __init__(self, ports: Sequence[Port], now_us: int) -> None:
        self.links = [CraftLink(port, now_us) for port in ports]
        self.faults: list[FaultNotice] = []
        self.stopped = False  # a hold or an abort has been ordered since the last arming
        self._lost: set[CraftLink] = set()

    def exchange(self, now_us: int) -> None:
        shares = {link: self._receive(link, now_us) for link in self.links}
        for link in self.links:
            others = [share for other in shares if other is not link for share in shares[other]]
            link.transmit(others if link.state == RunState.RUNNING else [], now_us)

    def stop(self, action: Action) -> None:
        """Order HOLD or ABORT. A HOLD does not take the place of an unanswered ABORT."""
        self.stopped = True
        for link in self.links:
            if not (link.pending and link.owes_answer and link.pending.order.action >= action):
                link.order(action)

    def identify(self) -> None:
        """Put the links in the order of the numbers that the craft gave for themselves."""
        for link in self.links:
            if link.status is None:
                raise InputError(f"{link.port.name}: {_why_silent(link)}")
        self.links.sort(key=lambda link: link.known.craft)
        if [link.known.craft for link in self.links] != list(range(len(self.links))):
            found = ", ".join(
                f"{link.port.name} is craft {link.known.craft}" for link in self.links
            )
            raise InputError(f"the craft must be numbered from 0, each once: {found}")

    def views(self, now_us: int) -> tuple[CraftView, ...]:
        return tuple(_view(link, now_us) for link in self.links)

    def _receive(self, link: CraftLink, now_us: int) -> list[Share]:
        before, known_faults = link.status, len(link.faults)
        shares = link.receive(link.port.read(), now_us)
        if (before := before or link.status) is None:
            return shares
        if link.known.boot != before.boot:
            known_faults = 0
            if RunState.IDLE < before.state < RunState.FINISHED:
                self._give_up_on(link, before, "craft_restarted", _RESTARTED)
        for report in link.faults[known_faults:]:
            self.faults.append(
                FaultNotice(report.t_us / 1e6, before.craft, str(report.code), report.subject, "")
            )
        if not link.is_lost(now_us):
            self._lost.discard(link)
        elif link not in self._lost:
            self._lost.add(link)
            self._give_up_on(link, before, "craft_silent", _LINK_LOST)
        return shares

    def _give_up_on(self, link: CraftLink, last: Status, name: str, message: str) -> None:
        """The others no longer know where this craft is, so they must not fly on."""
        if RunState.IDLE < last.state < RunState.FINISHED and not self.stopped:
            self.stop(Action.HOLD)
            message += " The station has ordered a hold."
        self.faults.append(FaultNotice(link.mission_time_s, last.craft, name, -1, message))


def _why_silent(link: CraftLink) -> str:
    if link.codec.foreign_version is not None:
        return (
            f"the craft speaks protocol version {link.codec.foreign_version}, and this station "
            f"{PROTOCOL_VERSION}; install the same release on both"
        )
    if link.port.trouble:
        return f"no craft answers ({link.port.trouble}); is another station connected to it?"
    if link.codec.discarded:
        return "what answers is not a craft's ground link; check the port and the baud rate"
    return "no craft answers; check that `spheres onboard` is running on this port"


def _view(link: CraftLink, now_us: int) -> CraftView:
    status, codec, pending = link.known, link.codec, link.pending
    health = LinkHealth(
        address=link.port.name,
        lost=link.is_lost(now_us),
        silent_s=(now_us - link.heard_us) / 1e6,
        round_trip_s=link.clock.latest.round_trip_us / 1e6,
        clock_uncertainty_s=link.clock.best.round_trip_us / 2e6,
        received=codec.received + status.received,
        missed=codec.missed + status.missed,
        discarded=codec.discarded + status.discarded,
        trouble=link.port.trouble,
    )
    return CraftView(
        craft=status.craft,
        state=link.state,
        phase=Phase(status.phase) if link.state >= RunState.RUNNING else None,
        reading=link.reading,
        link=health,
        upload_fraction=link.upload_fraction,
        unanswered=Action(pending.order.action).name if pending and link.owes_answer else "",
    )
