"""How one craft differs from its vehicle file. docs/simulator.md gives the basis of each size."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.compiled.records import Floats
from flight.config.settings import FlightConfig
from flight.config.vehicle import Thruster, Valves, Vehicle
from sim.lab.dice import Dice
from sim.settings import SimSettings

_LEAST_FACTOR = 0.2  # on mass and inertia, however far out the draw


@dataclass(frozen=True)
class Transients:
    rise_s: float
    decay_s: float
    droop: float


@dataclass(frozen=True)
class TriadErrors:
    scale_error: Floats
    misalignment_rad: Floats  # a rotation vector, from the triad's axes to the body's
    bias: Floats


@dataclass(frozen=True)
class AsBuilt:
    vehicle: Vehicle  # true, but for the errors that its own sigmas describe
    transients: Transients
    gyros: TriadErrors
    accelerometers: TriadErrors
    feels_gravity: bool
    receiver_bias_m: Floats
    marker_offset_m: Floats
    marker_misalignment_rad: Floats
    yaw_accel_rad_s2: float


def draw_craft(
    config: FlightConfig, settings: SimSettings, vehicle: Vehicle, seed: int, craft: int
) -> AsBuilt:
    """`vehicle` is the told one with `sim.vehicle` laid over it."""
    dice = Dice(seed, craft, settings.realism == "lab")
    thrust, tracker = settings.thrust, settings.tracker
    changes = _mass_properties(config, settings, vehicle, dice)
    changes["thruster"] = _thrusters(config, settings, vehicle, dice)
    changes["valves"] = _valves(settings, vehicle, dice)
    placed = "position_m" in settings.vehicle.get("inertial", {})
    if distance_m := dice.size(settings.inertial.offset_m, 0.03, not placed):
        place_m = vehicle.inertial.position_m or changes["centre_of_mass_m"]
        position_m = (place_m + dice.vector("accelerometer place", distance_m)).tolist()
        changes["inertial"] = vehicle.inertial.model_copy(update={"position_m": position_m})
    # The range was chosen for the craft as designed.
    inertial = changes.get("inertial", vehicle.inertial)
    changes["inertial"] = inertial.model_copy(update={"accel_range_m_s2": vehicle.accel_range_m_s2})
    if (yaw_accel_rad_s2 := settings.table.yaw_accel_rad_s2) is None:
        yaw_accel_rad_s2 = float(dice.normal("yaw acceleration", dice.size(None, 8e-4)))
    receiver_sigma_m = dice.size(settings.ultrasound.receiver_bias_sigma_m, 0.002)
    return AsBuilt(
        vehicle.model_copy(update=changes),
        Transients(
            rise_s=dice.uniform("rise", thrust.rise_s, (0.002, 0.008)),
            decay_s=dice.uniform("decay", thrust.decay_s, (0.002, 0.008)),
            droop=dice.uniform("droop", thrust.droop, (0.0, 0.15)),
        ),
        gyros=_triad(settings, "gyro_bias_rad_s", 0.005, dice),
        accelerometers=_triad(settings, "accel_bias_m_s2", 0.002, dice),
        feels_gravity=config.planar and dice.switch(settings.inertial.gravity),
        receiver_bias_m=dice.normal("receivers", receiver_sigma_m, len(vehicle.receiver)),
        marker_offset_m=dice.vector("marker place", tracker.marker_offset_m, 0.001),
        marker_misalignment_rad=np.radians(
            dice.vector("marker turn", tracker.marker_misalignment_deg, 0.5)
        ),
        yaw_accel_rad_s2=yaw_accel_rad_s2,
    )


def mass_sigma(settings: SimSettings) -> float:
    if settings.body.mass_sigma is not None:
        return settings.body.mass_sigma
    return 0.03 if settings.realism == "lab" and "mass_kg" not in settings.vehicle else 0.0


def _mass_properties(
    config: FlightConfig, settings: SimSettings, vehicle: Vehicle, dice: Dice
) -> dict[str, Any]:
    """The tank holds what the file says, and moves with the centre of mass."""
    body, given = settings.body, settings.vehicle
    inertia_sigma = dice.size(body.inertia_sigma, 0.1, "inertia_kg_m2" not in given)
    usual_m = 0.015 if config.planar else 0.002
    centre_sigma_m = dice.size(body.centre_sigma_m, usual_m, "centre_of_mass_m" not in given)

    dry_kg = vehicle.mass_kg - vehicle.propellant_kg
    extra_kg = float(dice.normal("mass", mass_sigma(settings))) * vehicle.mass_kg
    roots = np.sqrt(np.maximum(1 + dice.normal("inertia", inertia_sigma, 3), _LEAST_FACTOR))
    shift_m = dice.normal("centre of mass", centre_sigma_m, 3) * [1, 1, not config.planar]
    tank = {
        "propellant_kg": vehicle.propellant_kg,
        "position_m": (vehicle.tank_m + shift_m).tolist(),
    }
    return {
        "mass_kg": vehicle.mass_kg + max(extra_kg, (_LEAST_FACTOR - 1) * dry_kg),
        "inertia_kg_m2": (np.outer(roots, roots) * vehicle.inertia_kg_m2).tolist(),
        "centre_of_mass_m": (vehicle.centre_of_mass_m + shift_m).tolist(),
        "tank": vehicle.tank.model_copy(update=tank),
    }


def _thrusters(
    config: FlightConfig, settings: SimSettings, vehicle: Vehicle, dice: Dice
) -> list[Thruster]:
    """Setting one thruster's key copies the whole list, so only a changed value counts as given."""
    thrust = settings.thrust
    if not (dice.lab or thrust.factor or thrust.aim_deg or thrust.offset_m):
        return vehicle.thruster

    def free(key: str) -> list[bool]:
        pairs = zip(config.vehicle.thruster, vehicle.thruster, strict=True)
        return [getattr(told, key) == getattr(true, key) for told, true in pairs]

    factor = dice.uniform("thrust", thrust.factor, (0.7, 1.15), 1.0)
    factors = np.where(np.array(free("force_n")) | (thrust.factor is not None), factor, 1.0)
    aims_rad = np.radians(dice.vectors("aim", thrust.aim_deg, 2.0, free("direction"), axes=2))
    offsets_m = dice.vectors("thruster place", thrust.offset_m, 0.002, free("position_m"))
    return [
        Thruster.model_construct(
            position_m=(thruster.position_m + offsets_m[i]).tolist(),
            direction=_tilted(direction, aims_rad[i]).tolist(),
            force_n=thruster.force_n * float(factors[i]),
        )
        for i, (thruster, direction) in enumerate(
            zip(vehicle.thruster, vehicle.directions, strict=True)
        )
    ]


def _tilted(direction: Floats, angles_rad: Floats) -> Floats:
    """The angles are towards two directions at right angles to this one."""
    across = np.linalg.svd(direction[None])[2][1:]
    angle_rad = math.hypot(*angles_rad)
    tilted: Floats = math.cos(angle_rad) * direction
    tilted += np.sinc(angle_rad / np.pi) * angles_rad @ across
    return tilted


def _valves(settings: SimSettings, vehicle: Vehicle, dice: Dice) -> Valves:
    """These draws are the true values, in place of the file's."""
    bounds = {
        "open_delay_s": (0.003, 0.015),
        "close_delay_s": (0.0, 0.025),
        "crowding": (0.9, 0.97),
    }
    drawn = {
        key: dice.uniform(key, None, bounds[key], getattr(vehicle.valves, key))
        for key in bounds.keys() - settings.vehicle.get("valves", {}).keys()
    }
    return vehicle.valves.model_copy(update=drawn)


def _triad(settings: SimSettings, bias_key: str, bias_sigma: float, dice: Dice) -> TriadErrors:
    errors, name = settings.inertial, bias_key.partition("_")[0]
    if (bias := getattr(errors, bias_key)) is None:
        free = bias_key not in settings.vehicle.get("inertial", {})
        bias = dice.normal(f"{name} bias", dice.size(None, bias_sigma, free), 3)
    return TriadErrors(
        scale_error=dice.vectors(f"{name} scale", errors.scale_error, 0.01, [True] * 3, 1)[:, 0],
        misalignment_rad=np.radians(dice.vector(f"{name} turn", errors.misalignment_deg, 0.5)),
        bias=np.array(bias),
    )
