"""Build the simulated craft from a seed, and drive them from outside.

`World` is what an emulated or real I/O board is wired to: valve edges go in, samples come out.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from flight.compiled.kernels import entry_point
from flight.compiled.records import Floats, Rows, assign
from flight.config.settings import FlightConfig
from flight.messages import Inputs
from sim.craft import TRUTH_EVERY_US, Craft, Truth, advance
from sim.faults import FaultSpec, build_schedule
from sim.physics.propulsion import NEVER_US, build_propulsion, cut_supply, queue_edge
from sim.physics.table import build_table
from sim.radio import Radio, build_radio, receive
from sim.release import release_states
from sim.sensors.cameras import build_cameras
from sim.sensors.inertial import build_inertial
from sim.sensors.outbox import deliver
from sim.sensors.ultrasound import build_ultrasound
from sim.settings import SimSettings, true_vehicle


class _Draws(IntEnum):
    """Each part has its own draws, so a change to one leaves the others as they were."""

    RELEASE = 0
    ROOM = 1
    THRUSTERS = 2
    INERTIAL = 3
    POSITION_SENSOR = 4
    RADIO = 5


class World:
    def __init__(
        self,
        config: FlightConfig,
        settings: SimSettings,
        starts_m: Floats,
        seed: int,
        history_s: float,
        faults: Sequence[FaultSpec] = (),
    ) -> None:
        """`starts_m` has each craft's first point; the latest `history_s` of truth are kept."""
        self.vehicle = true_vehicle(config, settings)
        self.crafts, self.radios = Craft.rows(len(starts_m)), Radio.rows(len(starts_m))
        self.history = Truth.rows(len(starts_m), 2 + math.ceil(1e6 * history_s / TRUTH_EVERY_US))
        self._config, self._settings, self._seed = config, settings, seed
        self._faults = faults
        self._arrived = Inputs.new()
        states = release_states(config, settings, starts_m, self._draws(_Draws.RELEASE))
        for number, state in enumerate(states):
            self._build(number, state)

    def drive_valves(self, craft: int, t_us: int, open_mask: int) -> None:
        """From `t_us` on these valves are driven. Give each edge before advancing past it."""
        _drive(self.crafts[craft], t_us, open_mask)

    def cut_supply(self, craft: int, t_us: int) -> None:
        cut_supply(self.crafts[craft].propulsion, t_us)

    def advance(self, craft: int, until_us: int) -> Rows:
        """Move one craft on, and return the sensor samples that have arrived by then."""
        _advance(self.crafts[craft], until_us, self.history[craft], self._arrived)
        samples: Any = self._arrived.samples
        return samples[: self._arrived.sample_count].copy().view(np.recarray)

    def hear(self, craft: int, sent: Rows, inputs: Inputs) -> None:
        """Put the SharedStates of the last cycle, one row a craft, into a craft's inputs.

        Call it once for each craft in every cycle but the first, as the lockstep runner does.
        """
        _hear(self.radios[craft], craft, sent, inputs)

    def truth(self, craft: int) -> Rows:
        noted, kept = self.crafts[craft].truths, self.history.shape[1]
        return self.history[craft][np.arange(max(noted - kept, 0), noted) % kept].view(np.recarray)

    def _build(self, number: int, state: Floats) -> None:
        craft, config, settings = self.crafts[number], self._config, self._settings
        position, velocity, quaternion, rate = np.split(state, [3, 6, 10])
        assign(
            craft.body,
            position_m=position,
            velocity_m_s=velocity,
            quaternion=quaternion,
            rate_rad_s=rate,
        )
        build_propulsion(craft.propulsion, self.vehicle, self._draws(_Draws.THRUSTERS, number))
        build_inertial(craft.inertial, config, self.vehicle, self._draws(_Draws.INERTIAL, number))
        if config.planar:
            build_table(craft.table, config, self.vehicle, settings, self._draws(_Draws.ROOM, 1))
        craft.ultrasound.next_us = craft.cameras.next_us = NEVER_US
        draws = self._draws(_Draws.POSITION_SENSOR, number)
        if config.navigation.sensor == "mocap":
            build_cameras(craft.cameras, config.mocap, draws)
        else:
            room_draws = self._draws(_Draws.ROOM)
            build_ultrasound(craft.ultrasound, config, self.vehicle, settings, room_draws, draws)
        build_schedule(craft.faults, self._faults, number)
        draws = self._draws(_Draws.RADIO, number)
        build_radio(self.radios[number], settings.radio_loss_fraction, self._faults, number, draws)

    def _draws(self, part: _Draws, number: int = 0) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(part, number)))


@entry_point
def _drive(craft: Craft, t_us: int, open_mask: int) -> None:
    queue_edge(craft.propulsion, t_us, open_mask)


@entry_point
def _advance(craft: Craft, until_us: int, history: Sequence[Truth], arrived: Inputs) -> None:
    advance(craft, until_us, history)
    deliver(craft.outbox, until_us, arrived)


@entry_point
def _hear(radio: Radio, craft: int, sent: Any, inputs: Inputs) -> None:
    receive(radio, craft, sent, inputs)
