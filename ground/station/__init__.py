"""The ground station: uploads, orders, telemetry and the operator's console."""

from flight.link.ground.messages import RunState
from flight.link.ground.ports import connect
from ground.station.errors import StationError
from ground.station.impairment import ImpairedPort
from ground.station.station import Station
from ground.station.views import CraftView, FaultNotice, LinkHealth, Outcome

__all__ = [
    "CraftView",
    "FaultNotice",
    "ImpairedPort",
    "LinkHealth",
    "Outcome",
    "RunState",
    "Station",
    "StationError",
    "connect",
]
