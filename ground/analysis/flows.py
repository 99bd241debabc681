"""The gas that went through each thruster, whatever its valve was told."""

from typing import NamedTuple

import numpy as np

from flight.compiled.records import Floats, Rows
from flight.config.settings import FlightConfig
from flight.faults import Fault
from ground.analysis.recording import Flight

_FLOWS_WHILE_SHUT = (Fault.THRUSTER_STUCK_OPEN, Fault.THRUSTER_LEAK)


class Flows(NamedTuple):
    """A row for each control cycle, and a column for each thruster."""

    t_s: Floats
    commanded_n_s: Floats  # what the pulses would give on the craft of the vehicle file
    delivered_n_s: Floats
    from_truth: bool  # if not, `delivered_n_s` is what the craft believed


def thruster_flows(flight: Flight, pulses: Rows, config: FlightConfig) -> Flows:
    vehicle, valves, count = config.vehicle, config.vehicle.valves, len(config.vehicle.thruster)
    cycles = min(len(pulses), len(flight.telemetry))  # a log may be cut off between the two
    t_s, pulses = flight.telemetry.t_s[:cycles], pulses[:cycles].view(np.recarray)
    lengths_s = pulses.length_ms[:, :count] / 1000
    # A valve that is held from one period into the next has no edges there.
    held = lengths_s >= config.period_s
    held[1:] &= held[:-1]
    burns_s = lengths_s + ~held * (valves.close_delay_s - valves.open_delay_s)
    burns_s = np.where(lengths_s > 0, burns_s.clip(0, config.period_s), 0.0)
    commanded_n_s = burns_s * vehicle.forces_n
    truth = flight.truth
    if truth is not None and truth.thruster_impulse_n_s.any():
        edges_s = np.append(t_s, t_s[-1:] + config.period_s)
        totals_n_s = [
            np.interp(edges_s, truth.t_s, i) for i in truth.thruster_impulse_n_s.T[:count]
        ]
        return Flows(t_s, commanded_n_s, np.diff(totals_n_s).T, True)

    believed_s = burns_s * flight.telemetry.thruster_strength[:cycles, :count]
    leaks = np.zeros_like(burns_s)
    for found_s, code, thruster, share in flight.fault_events():
        if code in _FLOWS_WHILE_SHUT and 0 <= thruster < count:
            leaks[t_s >= found_s, thruster] = share
    believed_s += leaks * (config.period_s - burns_s)
    believed_s[pulses.cut_supply.astype(bool)] = 0.0
    return Flows(t_s, commanded_n_s, believed_s * vehicle.forces_n, False)
