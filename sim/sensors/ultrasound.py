"""Beacons that sound in slots after each infrared flash, and the receivers that hear them."""

import math
from typing import Annotated

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Flags, Floats, Ints, Record, assign
from flight.config.settings import FlightConfig
from flight.limits import MAX_BEACONS, MAX_CRAFT, MAX_RECEIVERS
from flight.messages import SampleKind
from sim.chance import Stream, normal, seed_stream, uniform
from sim.geometry import (
    Triple,
    apply,
    apply_transposed,
    inner,
    length,
    plus,
    rotation_matrix,
    triple,
    versor,
)
from sim.lab.as_built import AsBuilt
from sim.lab.room import Room
from sim.physics.rigid_body import Body
from sim.sensors.outbox import Outbox, post
from sim.sensors.range_bias import AngleBias, Curve, against_angle, along, build_angle_bias
from sim.settings import SimSettings

_TIMER_STEP_S = 40e-9
_QUIET_BEFORE_FLASH_US = 5_000
_FLASH_EVERY_US = 200_000
_INTERLOCK_US = 190_000
_SHORTEST_ECHO_M, _LONGEST_ECHO_M = 0.05, 1.0


class Ultrasound(Record):
    beacons: int
    beacon_m: Annotated[Floats, MAX_BEACONS, 3]  # true, with the survey's error
    beacon_axis: Annotated[Floats, MAX_BEACONS, 3]
    silent: Annotated[Flags, MAX_BEACONS]
    deaf: bool
    receivers: int
    receiver_m: Annotated[Floats, MAX_RECEIVERS, 3]
    receiver_axis: Annotated[Floats, MAX_RECEIVERS, 3]
    cone_cosine: float
    distance_bias: Curve
    receiver_bias: AngleBias
    beacon_bias: AngleBias
    receiver_offset_m: Annotated[Floats, MAX_RECEIVERS]  # each one's own bias
    reach_m: float
    noise_m: float
    lost_fraction: float
    echo_fraction: float
    sound_speed_m_s: float
    told_speed_m_s: float  # by which times of flight become ranges
    shadow_radius_m: float  # of a craft; 0 if sound passes through them
    obstacles: int
    obstacle_m: Annotated[Floats, MAX_CRAFT, 3]  # centres of the other craft
    chance: Stream

    in_slot_order: Annotated[Ints, MAX_BEACONS]
    slot_us: Annotated[Ints, MAX_BEACONS]  # after the flash, in that order
    flashes_per_round: int
    round_us: int
    first_flash_us: int
    pings: int
    next_us: int


def build_ultrasound(
    system: Ultrasound,
    config: FlightConfig,
    settings: SimSettings,
    room: Room,
    built: AsBuilt,
    room_draws: np.random.Generator,
    draws: np.random.Generator,
) -> None:
    """The beacons are the room's, and the same for all craft; the calibration is each craft's."""
    ranging, vehicle = room.ranging, built.vehicle
    surveyed_m = np.array([beacon.position_m for beacon in ranging.beacon])
    aims = [beacon.aim_m for beacon in ranging.beacon] - surveyed_m
    facings = np.array([receiver.direction for receiver in vehicle.receiver])
    slots = np.array([beacon.slot for beacon in ranging.beacon])
    assign(
        system,
        beacons=len(slots),
        beacon_m=room_draws.normal(surveyed_m, ranging.survey_sigma_m),
        beacon_axis=aims / np.linalg.norm(aims, axis=1)[:, None],
        receivers=len(facings),
        receiver_m=[receiver.position_m for receiver in vehicle.receiver],
        receiver_axis=facings / np.linalg.norm(facings, axis=1)[:, None],
        cone_cosine=math.cos(math.radians(ranging.cone_deg)),
        noise_m=ranging.noise_m,
        lost_fraction=settings.lost_range_fraction,
        echo_fraction=settings.echo_fraction,
        receiver_offset_m=built.receiver_bias_m,
        # The told limit is the flight code's own cut, and says nothing of how far sound carries.
        reach_m=ranging.max_range_m if "max_range_m" in settings.ranging else np.inf,
        sound_speed_m_s=ranging.sound_speed_m_s,
        told_speed_m_s=config.ranging.sound_speed_m_s,
        shadow_radius_m=vehicle.radius_m * room.shadow,
        in_slot_order=np.argsort(slots),
        slot_us=10_000 + 20_000 * (np.sort(slots) - 1),
    )
    factors = draws.normal(1, ranging.calibration_sigma, 3)
    distances_m, biases_m = np.array(ranging.distance_bias).T
    assign(system.distance_bias, points=len(distances_m), x=distances_m, y=biases_m * factors[0])
    smooth = room.smooth_angle_bias
    build_angle_bias(system.receiver_bias, ranging.receiver_angle_bias, factors[1], smooth)
    build_angle_bias(system.beacon_bias, ranging.beacon_angle_bias, factors[2], smooth)
    seed_stream(system.chance, draws)
    _schedule_flashes(system, config)


def _schedule_flashes(system: Ultrasound, config: FlightConfig) -> None:
    """Between the thrust windows. If none fits there, they run freely and thrust drowns some."""
    quiet_us = 1000 * (config.period_ms - config.window_ms) - _QUIET_BEFORE_FLASH_US
    fitting = (quiet_us - _INTERLOCK_US) // _FLASH_EVERY_US + 1
    system.flashes_per_round = max(fitting, 1)
    # The odd millisecond keeps a free-running slot from meeting the window every time.
    system.round_us = 1000 * config.period_ms if fitting > 0 else _FLASH_EVERY_US + 1000
    system.first_flash_us = 1000 * (config.lead_ms + config.window_ms) + _QUIET_BEFORE_FLASH_US
    system.next_us = system.first_flash_us + system.slot_us[0]


@kernel
def ping(
    system: Ultrasound, body: Body, centre_of_mass: Triple, thrusting: bool, outbox: Outbox
) -> None:
    """Sound the beacon whose slot it is. A craft hears nothing over its own thrusters."""
    beacon = system.in_slot_order[system.pings % system.beacons]
    if not (thrusting or system.deaf or system.silent[beacon]):
        _listen(system, beacon, body, centre_of_mass, outbox)
    system.pings += 1
    flash, slot = divmod(system.pings, system.beacons)
    whole_rounds, in_round = divmod(flash, system.flashes_per_round)
    flash_us = system.first_flash_us + whole_rounds * system.round_us + in_round * _FLASH_EVERY_US
    system.next_us = flash_us + system.slot_us[slot]


@kernel
def _listen(
    system: Ultrasound, beacon: int, body: Body, centre_of_mass: Triple, outbox: Outbox
) -> None:
    to_beacon = plus(triple(system.beacon_m[beacon]), -1.0, triple(body.position_m))
    flight_s = length(to_beacon) / system.sound_speed_m_s
    to_beacon = plus(to_beacon, -flight_s, triple(body.velocity_m_s))
    rotation = rotation_matrix(versor(body.quaternion))
    beacon_body = plus(centre_of_mass, 1.0, apply_transposed(rotation, to_beacon))
    beacon_axis = apply_transposed(rotation, triple(system.beacon_axis[beacon]))
    tick_m = _TIMER_STEP_S * system.told_speed_m_s
    stretch = system.told_speed_m_s / system.sound_speed_m_s

    for receiver in range(system.receivers):
        path = plus(beacon_body, -1.0, triple(system.receiver_m[receiver]))
        ahead_m = inner(path, triple(system.receiver_axis[receiver]))
        if ahead_m <= 0.0:
            continue
        distance_m = length(path)
        receiver_cosine, beacon_cosine = (
            ahead_m / distance_m,
            -inner(path, beacon_axis) / distance_m,
        )
        if min(receiver_cosine, beacon_cosine) < system.cone_cosine or distance_m > system.reach_m:
            continue
        luck = uniform(system.chance)
        if luck < system.lost_fraction:
            continue
        range_m = stretch * distance_m + system.noise_m * normal(system.chance)
        range_m += along(system.distance_bias, distance_m)
        range_m += against_angle(system.receiver_bias, receiver_cosine)
        range_m += against_angle(system.beacon_bias, beacon_cosine)
        range_m += system.receiver_offset_m[receiver]
        if luck >= 1.0 - system.echo_fraction:
            range_m += _SHORTEST_ECHO_M + (_LONGEST_ECHO_M - _SHORTEST_ECHO_M) * uniform(
                system.chance
            )
        if system.obstacles and _is_shaded(system, beacon, apply(rotation, path)):
            continue
        due_us = system.next_us + int(1e6 * flight_s)
        sample = post(outbox, SampleKind.RANGE.value, system.next_us, due_us)
        sample.beacon, sample.receiver = beacon, receiver
        sample.range_m = np.rint(range_m / tick_m) * tick_m


@kernel
def _is_shaded(system: Ultrasound, beacon: int, path: Triple) -> bool:
    """`path` leads from the receiver to the beacon, in the lab frame."""
    for other in range(system.obstacles):
        to_beacon = plus(triple(system.beacon_m[beacon]), -1.0, triple(system.obstacle_m[other]))
        nearest = min(max(inner(to_beacon, path) / inner(path, path), 0.0), 1.0)
        if length(plus(to_beacon, -nearest, path)) < system.shadow_radius_m:
            return True
    return False
