"""When each pose arrives: after the latency, and then later still by the network's whim.

Lateness is log-normal. Some poses are then held up until the next, and now and then the stream
stalls. Poses keep their order.
"""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Record, assign
from sim.chance import Stream, normal, seed_stream, uniform
from sim.lab.room import Room

BACK_TO_BACK_US = 20  # between two datagrams of a bunch
_LONGEST_HOLD_US = 25_000  # frames further apart than this do not bunch


class Network(Record):
    steady: bool
    latency_us: int
    median_us: float
    log_sigma: float
    hold_chance: float  # for a pose that does not follow a held one
    stall_chance: float  # in each frame
    longest_stall_us: float
    coming_us: int  # lateness of the next pose
    holding: bool
    free_from_us: int
    chance: Stream


def build_network(network: Network, room: Room, frame_us: int) -> None:
    """Every craft gets the same draws, as one tracker serves them all."""
    late = room.lateness
    median_s = late.median_s or late.sigma_s  # scatter needs some lateness to scatter about
    # A log-normal's variance is median^2 w (w - 1), where w = exp(log_sigma^2).
    w = 0.5 + math.sqrt(0.25 + (late.sigma_s / median_s) ** 2) if median_s > 1e-9 else 1.0
    held = late.bunched_fraction * (frame_us <= _LONGEST_HOLD_US)
    assign(
        network,
        steady=not (median_s or held or late.stalls_per_minute),
        latency_us=round(1e6 * room.mocap.latency_s),
        median_us=1e6 * median_s,
        log_sigma=math.sqrt(math.log(w)),
        hold_chance=held / (1 - held),
        stall_chance=late.stalls_per_minute * frame_us / 60e6,
        longest_stall_us=1e6 * late.longest_stall_s,
        coming_us=round(1e6 * median_s),
    )
    if not network.steady:
        seed_stream(network.chance, room.dice.rng("lateness"))


@kernel
def arrival_us(network: Network, exposed_us: int, frame_us: int) -> int:
    """Call it for every frame, seen or not."""
    sent_us, chance = exposed_us + network.latency_us, network.chance
    if network.steady:
        return sent_us
    late_us = network.coming_us
    network.coming_us = int(network.median_us * math.exp(network.log_sigma * normal(chance)))
    network.holding = uniform(chance) < network.hold_chance and not network.holding
    if network.holding:
        late_us = max(late_us, frame_us + network.coming_us)
    luck, stall_us = uniform(chance), int(network.longest_stall_us * uniform(chance))
    if luck < network.stall_chance:
        late_us = max(late_us, stall_us)
    arrives_us = max(sent_us + late_us, network.free_from_us)
    network.free_from_us = arrives_us + BACK_TO_BACK_US
    return arrives_us
