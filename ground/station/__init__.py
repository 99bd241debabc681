"""The ground station. The names here are public, as far as docs/ground-link.md describes them."""

from flight.link.ground.messages import Reading, RunState
from flight.messages import Phase
from ground.station.errors import StationError
from ground.station.station import Station
from ground.station.views import CraftView, FaultNotice, LinkHealth, Outcome

__all__ = [
    "CraftView",
    "FaultNotice",
    "LinkHealth",
    "Outcome",
    "Phase",
    "Reading",
    "RunState",
    "Station",
    "StationError",
]
