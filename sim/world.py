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
from sim.craft import Craft, advance
from sim.faults import FaultSpec, build_schedule
from sim.geometry import rotation_matrix, versor
from sim.lab.account import account_of
from sim.lab.as_built import draw_craft
from sim.lab.room import draw_room
from sim.physics.air import build_air
from sim.physics.propulsion import NEVER_US, build_propulsion, cut_supply, queue_edge
from sim.physics.table import build_table
from sim.radio import Radio, build_radio, receive
from sim.release import release_states
from sim.sensors.backlog import build_backlog, held_until
from sim.sensors.cameras import build_cameras, subject_of
from sim.sensors.inertial import build_inertial
from sim.sensors.outbox import deliver
from sim.sensors.ultrasound import build_ultrasound
from sim.settings import SimSettings, true_vehicle
from sim.truth import TRUTH_EVERY_US, Truth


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
        self.vehicle = true_vehicle(config, settings)  # before any draw
        self._room = draw_room(config, settings, seed)
        self._built = [
            draw_craft(config, settings, self.vehicle, seed, craft)
            for craft in range(len(starts_m))
        ]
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
        _advance(self.crafts, craft, until_us, self.history, self._arrived)
        samples: Any = self._arrived.samples
        return samples[: self._arrived.sample_count].copy().view(np.recarray)

    def reported_us(self, craft: int, edge_us: int) -> int:
        """When word of a valve edge gets through to the flight code."""
        return int(held_until(self.crafts[craft].outbox.backlog, edge_us)[0])

    def hear(self, craft: int, sent: Rows, inputs: Inputs) -> None:
        """Put the SharedStates of the last cycle, one row a craft, into a craft's inputs.

        Call it once for each craft in every cycle but the first, as the lockstep runner does.
        """
        _hear(self.radios[craft], craft, sent, inputs)

    def truth(self, craft: int) -> Rows:
        noted, kept = self.crafts[craft].truths, self.history.shape[1]
        return self.history[craft][np.arange(max(noted - kept, 0), noted) % kept].view(np.recarray)

    def drawn(self, craft: int) -> dict[str, Any]:
        """How this craft and its room now differ from the files, as plain numbers and lists."""
        return account_of(self._config, self._room, self._built[craft], self.crafts[craft])

    def _build(self, number: int, state: Floats) -> None:
        craft, config, settings = self.crafts[number], self._config, self._settings
        room, built = self._room, self._built[number]
        assign(craft, period_us=1000 * config.period_ms, scored_m=config.vehicle.centre_of_mass_m)
        self._let_go(number, state)
        build_propulsion(craft.propulsion, built, self._draws(_Draws.THRUSTERS, number))
        build_inertial(craft.inertial, config, built, self._draws(_Draws.INERTIAL, number))
        build_air(craft.air, room)
        if config.planar:
            draws = self._draws(_Draws.ROOM, 1)
            build_table(craft.table, config, settings.table, room, built, draws)
        craft.ultrasound.next_us = craft.cameras.next_us = NEVER_US
        draws = self._draws(_Draws.POSITION_SENSOR, number)
        if config.navigation.sensor == "mocap":
            subject = subject_of(config.mocap, room.mocap, number, len(self.crafts))
            build_cameras(craft.cameras, config.mocap, room, built, subject, draws)
        else:
            room_draws = self._draws(_Draws.ROOM)
            build_ultrasound(craft.ultrasound, config, settings, room, built, room_draws, draws)
        build_schedule(craft.faults, self._faults, number, len(self.crafts))
        build_backlog(craft.outbox.backlog, self._faults, number, "board", stamped=True)
        build_backlog(craft.cameras.backlog, self._faults, number, "poses", room.lateness.stamped)
        draws = self._draws(_Draws.RADIO, number)
        build_radio(self.radios[number], settings.radio_loss_fraction, self._faults, number, draws)

    def _let_go(self, number: int, state: Floats) -> None:
        """`state` is that of the told centre of mass, and the body moves about the true one."""
        craft = self.crafts[number]
        position, velocity, quaternion, rate = np.split(state, [3, 6, 10])
        for record in (craft.released, craft.body):
            assign(
                record,
                position_m=position,
                velocity_m_s=velocity,
                quaternion=quaternion,
                rate_rad_s=rate,
            )
        arm_m = self._built[number].vehicle.centre_of_mass_m - craft.scored_m
        arm_m[2] *= not self._config.planar
        if arm_m.any():
            to_lab = np.array(rotation_matrix(versor(quaternion)))
            craft.body.position_m += to_lab @ arm_m
            craft.body.velocity_m_s += to_lab @ np.cross(rate, arm_m)

    def _draws(self, part: _Draws, number: int = 0) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(part, number)))


@entry_point
def _drive(craft: Craft, t_us: int, open_mask: int) -> None:
    queue_edge(craft.propulsion, t_us, open_mask)


@entry_point
def _advance(crafts: Rows, number: int, until_us: int, history: Rows, arrived: Inputs) -> None:
    advance(crafts, number, until_us, history)
    deliver(crafts[number].outbox, until_us, arrived)


@entry_point
def _hear(radio: Radio, craft: int, sent: Any, inputs: Inputs) -> None:
    receive(radio, craft, sent, inputs)
