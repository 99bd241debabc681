"""One craft's flight code, as Python sees it: set it up, fill its inputs, step it."""

import math
from typing import Any

from flight.algorithms.loading import OwnAlgorithms
from flight.compiled.kernels import as_c_function
from flight.compiled.pointers import RecordFunction, address_of
from flight.compiled.records import Rows, assign
from flight.computer import DRIFTING, Computer
from flight.config.settings import FlightConfig
from flight.control.authority import Authority
from flight.control.stock import reset_stock
from flight.control.tracker import reset_tracker
from flight.model import describe_craft
from flight.navigation.setup import reset_estimator
from flight.step import control_step


def compile_control_step() -> int:
    """Compile the step, or load it from the cache. Return the address of its machine code."""
    return int(as_c_function(control_step, Computer).address)


class Autopilot:
    """Good for one run. `inputs` and `outputs` are views of the memory that the step works on."""

    def __init__(self, config: FlightConfig, craft: int, memory: Computer | None = None) -> None:
        self.computer = computer = Computer.new() if memory is None else memory
        self.inputs, self.outputs = computer.inputs, computer.outputs
        self._sequencer = computer.sequencer

        authority = Authority(config)
        authority.require_full_control()
        describe_craft(computer.model, config)
        assign(
            computer.model,
            accel_m_s2=authority.accel_m_s2,
            spin_up_rad_s2=authority.angular_accel_rad_s2,
        )
        reset_estimator(computer.estimator, config)
        reset_tracker(computer.tracker, config, computer.model)
        if config.control.law == "stock":
            reset_stock(computer.stock, config)
        assign(
            computer.sequencer,
            period_us=1000 * config.period_ms,
            converge_s=config.phases.converge_s,
            position_timeout_s=config.phases.position_timeout_s,
            hold_s=config.phases.hold_s,
            silent_craft_s=config.safety.silent_craft_s,
        )
        assign(
            computer.around,
            own_number=craft,
            half_size_m=config.arena.half_size_m,
            has_walls=[True, True, not config.planar],
            stale_after_s=max(1.0, 3.5 * config.period_s),
            contact_m=2 * config.vehicle.radius_m,
            clearance_m=config.arena.clearance_m,
        )
        vehicle, inertial = config.vehicle, config.vehicle.inertial
        assign(
            computer.propulsion,
            propellant_kg=vehicle.propellant_kg,
            reserve_kg=config.safety.fuel_reserve_share * vehicle.propellant_kg,
        )
        assign(
            computer.sensors,
            gyro_bias_limit_rad_s=6 * inertial.gyro_bias_rad_s
            + 150 * inertial.gyro_walk_rad_s_per_root_s,
            gyro_saturated_s=-math.inf,
        )
        assign(
            computer,
            guarded=config.safety.guard,
            has_cutoff=vehicle.valves.supply_cutoff,
            steered_in=DRIFTING,
            turn=[0, 0, 0, 1],
        )
        self.algorithms = OwnAlgorithms(config, craft, computer.model, computer.exchange)
        computer.glide.goal_quaternion[3] = 1.0
        self._step = RecordFunction(compile_control_step())
        self._address = address_of(computer)

    def load(self, track: Rows, craft_count: int, duration_s: float) -> None:
        """Take this craft's segments of an accepted profile."""
        segments: Any = self.computer.track.segments
        segments[: len(track)] = track
        assign(self.computer.track, count=len(track), duration_s=duration_s)
        self.computer.around.craft_count = craft_count

    def step(self) -> None:
        self._step(self._address)
        self.algorithms.raise_if_interrupted()

    @property
    def finished(self) -> bool:
        """The run is over for this craft. It goes on holding for as long as it is stepped."""
        return bool(self._sequencer.finished)
