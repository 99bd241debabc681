"""Watch the thrusters and the tank, and take failed thrusters out of service."""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Record
from flight.faults import Fault, report
from flight.maths import norm, vector
from flight.messages import Telemetry
from flight.model import CraftModel, use_whole_period
from flight.navigation.estimator import Estimator
from flight.navigation.isolation import NO_TWIN

_DEAD = 0.25  # of nominal force
_WEAK = 0.75
_STUCK = 0.6
_STEADY_S = 3.0


class PropulsionWatch(Record):
    propellant_kg: float
    reserve_kg: float
    weak_mask: int
    leaking_mask: int
    stuck_mask: int
    out_of_service: int  # how many thrusters
    fuel_reported: bool
    undisturbed_s: float  # when the steady disturbance was last small; infinite once reported


@kernel
def watch_propulsion(
    watch: PropulsionWatch, estimator: Estimator, model: CraftModel, telemetry: Telemetry
) -> None:
    for i in range(model.thrusters):
        if model.leak[i] > 0.0:
            _watch_leak(watch, model, i, estimator.isolation.twin[i], telemetry)
        elif model.usable[i]:
            _watch_strength(watch, model, i, telemetry)
    if estimator.isolation.supply_lost:
        report(telemetry, Fault.NO_THRUST.value, -1, 0.0)
        estimator.isolation.supply_lost = False
    if not estimator.firing.specs.accelerometer:
        _watch_disturbance(watch, model, telemetry)
    _watch_fuel(watch, model, telemetry)


@kernel
def _watch_fuel(watch: PropulsionWatch, model: CraftModel, telemetry: Telemetry) -> None:
    # Braking costs up to root 3 times the momentum, along three axes; as much again is margin.
    speed_m_s = norm(vector(telemetry.estimate.velocity_m_s)) if telemetry.located else 0.0
    needed_kg = watch.reserve_kg + 3.5 * model.mass_kg * speed_m_s / model.exhaust_speed_m_s
    left_kg = watch.propellant_kg - telemetry.fuel_used_kg
    if left_kg < needed_kg and not watch.fuel_reported:
        report(telemetry, Fault.FUEL_LOW.value, -1, 1000 * left_kg)
        watch.fuel_reported = True


@kernel
def _watch_disturbance(watch: PropulsionWatch, model: CraftModel, telemetry: Telemetry) -> None:
    """With no accelerometers a stuck valve cannot be named, but the filter feels its push."""
    weakest_n = math.inf
    for i in range(model.thrusters):
        weakest_n = min(weakest_n, model.thrust_n[i])
    push_n = model.mass_kg * norm(vector(telemetry.disturbance_m_s2))
    if push_n < _STUCK * weakest_n or not telemetry.located:
        watch.undisturbed_s = max(watch.undisturbed_s, telemetry.t_s)
    elif telemetry.t_s - watch.undisturbed_s > _STEADY_S:
        report(telemetry, Fault.STEADY_PUSH.value, -1, push_n)
        watch.undisturbed_s = math.inf


@kernel
def _watch_strength(
    watch: PropulsionWatch, model: CraftModel, i: int, telemetry: Telemetry
) -> None:
    strength, sigma = model.strength[i], model.strength_sigma[i]
    surely_weak = strength - sigma > _DEAD and strength + 2.0 * sigma < _WEAK
    if strength + 1.5 * sigma < _DEAD:
        _take_out_of_service(watch, model, i)
        report(telemetry, Fault.THRUSTER_STUCK_CLOSED.value, i, strength)
    elif surely_weak and not watch.weak_mask >> i & 1:
        watch.weak_mask |= 1 << i
        report(telemetry, Fault.THRUSTER_WEAK.value, i, strength)


@kernel
def _watch_leak(
    watch: PropulsionWatch, model: CraftModel, i: int, twin: int, telemetry: Telemetry
) -> None:
    leak = model.leak[i]
    if (twin != NO_TWIN or leak > _STUCK) and not watch.stuck_mask >> i & 1:
        watch.stuck_mask |= 1 << i
        _take_out_of_service(watch, model, i)
        if twin == NO_TWIN:
            report(telemetry, Fault.THRUSTER_STUCK_OPEN.value, i, leak)
        else:
            _take_out_of_service(watch, model, twin)
            report(telemetry, Fault.ONE_OF_TWO_VALVES_OPEN.value, i, 1.0 * twin)
    elif not (watch.leaking_mask | watch.stuck_mask) >> i & 1:
        watch.leaking_mask |= 1 << i
        report(telemetry, Fault.THRUSTER_LEAK.value, i, leak)
    # Opposing it must leave some of the window for steering.
    window_share = model.window_ms / (1000 * model.period_s)
    if leak > min(0.6 * window_share, _STUCK) and window_share < 1.0:
        use_whole_period(model)
        if leak <= _STUCK:
            report(telemetry, Fault.CANNOT_CONTINUE.value, i, 0.0)


@kernel
def _take_out_of_service(watch: PropulsionWatch, model: CraftModel, thruster: int) -> None:
    model.usable[thruster] = False
    watch.out_of_service += 1
