"""A run's figures and its verdict."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from flight.compiled.records import Floats
from flight.faults import THRUSTER_FAULTS, Fault, Response, fault_message, fault_name, response_to
from flight.guidance.profile import Profile
from flight.messages import Phase
from ground.analysis.ideal_fuel import ideal_impulses_n_s
from ground.analysis.recording import Flight
from ground.analysis.tracking import Tracking, track_flight
from ground.scenarios.scenario import Settings
from ground.separation import closest_pass


@dataclass(frozen=True)
class CraftSummary:
    """Over the maneuver phase. The errors are None if it never began."""

    number: int
    completed: bool
    mean_error_m: float | None
    max_error_m: float | None
    mean_attitude_error_deg: float | None
    fuel_g: float
    ideal_fuel_g: float
    fuel_ratio: float | None  # None unless the whole maneuver was flown
    impulse_n_s: float
    saturated_cycles: int


@dataclass(frozen=True)
class FaultSummary:
    t_s: float
    craft: int
    name: str
    thruster: int | None
    response: str
    message: str


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Summary:
    passed: bool
    from_truth: bool  # False on hardware, where errors are the estimate's and fuel the gauge's
    min_separation_m: float | None  # None for one craft
    craft: tuple[CraftSummary, ...]
    faults: tuple[FaultSummary, ...]
    checks: tuple[Check, ...]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def summarise(
    flights: Sequence[Flight],
    profile: Profile,
    settings: Settings,
    ideal_n_s: Sequence[float] | None = None,
) -> Summary:
    """Pass `ideal_n_s` to spare working it out again for each run of one profile."""
    if any(len(flight.telemetry) == 0 for flight in flights):
        return Summary(False, False, None, (), (), (Check("completed", False, "no cycle was run"),))
    ideal_n_s = ideal_n_s or ideal_impulses_n_s(profile, settings)
    trackings = [track_flight(flight, profile, i, settings) for i, flight in enumerate(flights)]
    craft = tuple(
        _summarise_craft(flight, tracking, ideal, settings)
        for flight, tracking, ideal in zip(flights, trackings, ideal_n_s, strict=True)
    )
    from_truth = all(flight.truth is not None for flight in flights)
    paths_m = _known_paths(trackings, from_truth)
    separation_m = closest_pass(np.stack(paths_m, axis=1)).distance if len(paths_m) > 1 else None
    faults = sorted(itertools.chain(*map(_faults, flights)), key=lambda fault: fault.t_s)
    checks = (
        *_safety_checks(craft, paths_m, separation_m, settings),
        *_truth_checks(craft, faults if from_truth else []),
        *_requirement_checks(craft, separation_m, settings),
    )
    passed = all(check.passed for check in checks)
    return Summary(passed, from_truth, separation_m, craft, tuple(faults), checks)


def _summarise_craft(
    flight: Flight, tracking: Tracking, ideal_n_s: float, settings: Settings
) -> CraftSummary:
    telemetry, inside = flight.telemetry, tracking.phase == Phase.MANEUVER
    cycles = telemetry.phase == Phase.MANEUVER
    errors: Any = (None, None, None)
    impulse_n_s = 0.0
    if inside.any():
        error_m = tracking.error_m[inside]
        error_deg = np.degrees(tracking.attitude_error_rad[inside])
        errors = float(error_m.mean()), float(error_m.max()), float(error_deg.mean())
        span_s = telemetry.t_s[cycles][[0, -1]] + [0, settings.period_s]
        impulse_n_s = float(np.diff(np.interp(span_s, tracking.t_s, tracking.impulse_n_s))[0])
    flown_whole = inside.any() and (telemetry.phase == Phase.HOLD).any()
    grams_per_n_s = 1000 / settings.vehicle.exhaust_speed_m_s
    return CraftSummary(
        number=flight.number,
        completed=bool(telemetry.phase[-1] == Phase.HOLD),
        mean_error_m=errors[0],
        max_error_m=errors[1],
        mean_attitude_error_deg=errors[2],
        fuel_g=impulse_n_s * grams_per_n_s,
        ideal_fuel_g=ideal_n_s * grams_per_n_s,
        fuel_ratio=impulse_n_s / ideal_n_s if flown_whole and ideal_n_s > 1e-9 else None,
        impulse_n_s=impulse_n_s,
        saturated_cycles=int((telemetry.delivered_fraction[cycles] < 0.999).sum()),
    )


def _known_paths(trackings: list[Tracking], from_truth: bool) -> list[Floats]:
    """Every craft's positions at the same instants."""
    known = [np.full(len(each.t_s), from_truth) | each.located.astype(bool) for each in trackings]
    if not all(each.any() for each in known):
        return []
    t_s = trackings[0].t_s[known[0]]
    t_s = t_s[t_s <= min(each.t_s[-1] for each in trackings)]
    return [
        np.column_stack([np.interp(t_s, each.t_s[kept], axis[kept]) for axis in each.flown_m.T])
        for each, kept in zip(trackings, known, strict=True)
        if len(t_s)
    ]


def _safety_checks(
    craft: Sequence[CraftSummary],
    paths_m: list[Floats],
    separation_m: float | None,
    settings: Settings,
) -> Iterator[Check]:
    unfinished = ", ".join(str(each.number) for each in craft if not each.completed)
    detail = f"craft {unfinished} did not finish" if unfinished else "every craft flew its profile"
    yield Check("completed", not unfinished, detail)
    if separation_m is not None:
        contact_m = 2 * settings.vehicle.radius_m
        detail = f"centres came within {separation_m:.3f} m; they touch at {contact_m:.3f} m"
        yield Check("no_contact", separation_m > contact_m, detail)
    if paths_m:
        room_m = settings.arena.half_size_m - np.abs(np.vstack(paths_m))
        least_m = float(room_m[:, : 2 if settings.planar else 3].min())
        detail = (
            f"came within {least_m:.3f} m of a wall" if least_m >= 0 else "a craft left the arena"
        )
        yield Check("inside_arena", least_m >= 0, detail)


def _truth_checks(craft: Sequence[CraftSummary], faults: Sequence[FaultSummary]) -> Iterator[Check]:
    """Behind a board, the simulated craft moves by that board's clock."""
    out_of_step = any(fault.name == fault_name(Fault.BOARD_CLOCK_WRONG) for fault in faults)
    if out_of_step or any(each.completed and each.mean_error_m is None for each in craft):
        detail = "the simulated craft did not keep time with the flight code, so no figure holds"
        yield Check("in_step", False, detail)


def _requirement_checks(
    craft: Sequence[CraftSummary], separation_m: float | None, settings: Settings
) -> Iterator[Check]:
    for name, limit in settings.requirements.model_dump(exclude_none=True).items():
        if name == "min_separation_m":
            if separation_m is not None:
                yield Check(name, separation_m >= limit, f"{separation_m:.4g}; at least {limit:g}")
            continue
        values = [value for each in craft if (value := getattr(each, name)) is not None]
        if values:
            yield Check(name, max(values) <= limit, f"{max(values):.4g}; at most {limit:g}")
        else:
            yield Check(name, False, "could not be measured")


def _faults(flight: Flight) -> Iterator[FaultSummary]:
    for cycle in flight.telemetry[flight.telemetry.fault_count > 0]:
        for code, index, value in cycle.faults[: cycle.fault_count].tolist():
            yield FaultSummary(
                t_s=float(cycle.t_s),
                craft=flight.number,
                name=fault_name(code),
                thruster=index if code in THRUSTER_FAULTS else None,
                response=Response(response_to(code)).name.lower(),
                message=fault_message(code, index, value),
            )
