"""Worlds to drive by hand, with no flight code."""

import numpy as np

from sim.world import World
from tests.flying import releases, settings

EXACT_THRUST = ("vehicle.valves.strength_sigma=0", "vehicle.valves.pulse_sigma=0")
CENTRED = ("vehicle.centre_of_mass_m=[0,0,0]", "vehicle.tank.position_m=[0,0,0]")
EXACT_RANGES = ("ranging.survey_sigma_m=0", "ranging.calibration_sigma=0", "ranging.noise_m=1e-9")
CLEAN = ("sim.echo_fraction=0", "sim.lost_range_fraction=0")
EXACT_POSES = (
    "navigation.sensor=mocap",
    "mocap.position_noise_m=1e-12",
    "mocap.attitude_noise_rad=1e-12",
)
LAB = "sim.realism=lab"


def world(*assignments, seed=0, name="spiral"):
    return world_of(settings(releases([0, 0, 0]), *assignments, name=name), seed)


def world_of(config, seed=0, history_s=300):
    starts_m = np.zeros((len(config.sim.release), 3))
    return World(config, config.sim, starts_m, seed, history_s, config.fault)


def listen(world, seconds, kind):
    samples = np.concatenate([world.advance(0, 10**6 * (s + 1)) for s in range(seconds)])
    return samples[samples["kind"] == kind].view(np.recarray)


def arrivals(world, seconds, kind, step_us=1000):
    """When each sample came, to within a step, and the samples."""
    times_us = range(step_us, 10**6 * seconds + 1, step_us)
    batches = [world.advance(0, t_us).view(np.ndarray) for t_us in times_us]
    samples = np.concatenate([batch for batch in batches if len(batch)])
    wanted = samples["kind"] == kind
    return np.repeat(times_us, list(map(len, batches)))[wanted], samples[wanted].view(np.recarray)


def listen_to_all(world, seconds, kind, step_us=200_000):
    """Each craft's samples, with the craft kept abreast."""
    crafts = range(len(world.crafts))
    times_us = range(step_us, 10**6 * seconds + 1, step_us)
    steps = [[world.advance(craft, t_us) for craft in crafts] for t_us in times_us]
    heard = [np.concatenate([step[craft] for step in steps]) for craft in crafts]
    return [samples[samples["kind"] == kind].view(np.recarray) for samples in heard]


def fire(world, mask, start_ms, length_ms):
    world.drive_valves(0, 1000 * start_ms, mask)
    world.drive_valves(0, 1000 * (start_ms + length_ms), 0)
