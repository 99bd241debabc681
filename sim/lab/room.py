"""The errors that all craft of a run share. docs/simulator.md gives the basis of each size."""

from dataclasses import dataclass

import numpy as np

from flight.compiled.records import Floats
from flight.config.sensors import MotionCapture, Ranging
from flight.config.settings import FlightConfig
from sim.lab.dice import Dice
from sim.settings import USUAL_TILT_RAD, SimSettings, true_mocap, true_ranging


@dataclass(frozen=True)
class Draught:
    sigma_n: float
    change_s: tuple[float, float]  # least and most
    steady_n: Floats


@dataclass(frozen=True)
class Lateness:
    median_s: float
    sigma_s: float
    bunched_fraction: float
    stalls_per_minute: float
    longest_stall_s: float
    stamped: bool


@dataclass(frozen=True)
class Room:
    dice: Dice
    ranging: Ranging  # true, but for the errors that its own sigmas describe
    mocap: MotionCapture  # true
    smooth_angle_bias: bool
    shadow: bool
    tilt_rad: float
    friction: float
    draught: Draught
    lateness: Lateness


def draw_room(config: FlightConfig, settings: SimSettings, seed: int) -> Room:
    dice = Dice(seed, None, settings.realism == "lab")
    air, tracker, table = settings.air, settings.tracker, settings.table
    return Room(
        dice,
        _ranging(config, settings, dice),
        _mocap(config, settings, dice),
        smooth_angle_bias=dice.switch(settings.ultrasound.smooth_angle_bias),
        shadow=dice.switch(settings.ultrasound.shadow),
        tilt_rad=dice.uniform("tilt", table.tilt_rad, (5e-5, 2e-4), USUAL_TILT_RAD),
        friction=dice.size(table.friction, 2e-5),
        draught=Draught(
            sigma_n=dice.size(air.draught_n, 1e-4, not config.planar),
            change_s=(air.change_s or 10.0, air.change_s or 30.0),
            steady_n=np.array(air.steady_n or [0.0, 0.0, 0.0]),
        ),
        lateness=Lateness(
            median_s=dice.size(tracker.lateness_s, 0.007),
            sigma_s=dice.size(tracker.jitter_s, 0.004, tracker.lateness_s != 0),
            bunched_fraction=dice.size(tracker.bunched_fraction, 0.2),
            stalls_per_minute=dice.size(tracker.stalls_per_minute, 1.0),
            longest_stall_s=tracker.longest_stall_s or 0.34,
            stamped=bool(tracker.stamped),
        ),
    )


def _ranging(config: FlightConfig, settings: SimSettings, dice: Dice) -> Ranging:
    """The beacons are in the told order: the craft knows them only by their slots."""
    ranging, given = true_ranging(config, settings), settings.ranging
    if not (dice.lab or given):
        return ranging
    in_slot = {beacon.slot: beacon for beacon in ranging.beacon}
    pairs = [(told, in_slot[told.slot]) for told in config.ranging.beacon]
    free = [a.position_m == b.position_m and "survey_sigma_m" not in given for a, b in pairs]
    beacons = [
        true.model_copy(
            update={
                "position_m": (true.position_m + error_m).tolist(),
                "aim_m": (true.aim_m + error_m).tolist(),
            }
        )
        for (_, true), error_m in zip(pairs, dice.vectors("survey", None, 0.005, free), strict=True)
    ]
    warmer_k = dice.normal("temperature", dice.size(None, 2.0, "temperature_c" not in given))
    temperature_c = ranging.temperature_c + float(warmer_k)
    return ranging.model_copy(update={"beacon": beacons, "temperature_c": temperature_c})


def _mocap(config: FlightConfig, settings: SimSettings, dice: Dice) -> MotionCapture:
    mocap, given, factor = (
        true_mocap(config, settings),
        settings.mocap,
        settings.tracker.noise_factor,
    )
    changes = {
        key: getattr(mocap, key) * dice.uniform("tracker noise", factor, (0.3, 3.0), 1.0)
        for key in ("position_noise_m", "attitude_noise_rad")
        if factor is not None or key not in given
    }
    if "latency_s" not in given:
        changes["latency_s"] = max(
            mocap.latency_s + dice.uniform("latency", None, (-0.01, 0.02)), 0
        )
    return mocap.model_copy(update=changes)
