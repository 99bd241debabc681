"""Size a spinning line's magnets, see what they can control, and hold the spin with them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from flight.errors import InputError
from ground.planners.emff import charts
from ground.planners.emff.controllability import line_ranks
from ground.planners.emff.holding import Spin, fly
from ground.planners.emff.linear import trimmed
from ground.planners.emff.multipoles import line_array
from ground.planners.emff.parameters import Parameters
from ground.planners.emff.sizing import Design, Line, lightest, most_efficient
from ground.planners.limits import Limits
from ground.planners.rehearsal import Study, Trajectories

__all__ = ["Parameters", "plan", "size"]

# Shares of the gap between neighbours. Taking two rods for points misses an extra pull of 7 to
# 15 % at the first, and of 34 to 78 % at the second.
_WORRYING_CROWDING, _MOST_CROWDING = 0.2, 0.4
_MOST_CYCLES = 2000  # of the fastest motion in a flight: about 25 s of computing
_SETTLED = 0.5  # of the largest error


def plan(parameters: Parameters, limits: Limits) -> Study:
    design = size(parameters)
    parts = [
        Study(None, _design_figures(design), [charts.mass_chart(design)], _crowded(design)),
        _alternatives(parameters, design),
        _against_thrusters(parameters, design),
        _controllability(parameters, design),
        _holding(parameters, design),
    ]
    return Study(
        _spinning(design, parameters.rehearsal_turns),
        {key: value for part in parts for key, value in part.figures.items()},
        [chart for part in parts for chart in part.charts],
        [warning for part in parts for warning in part.warnings],
        [note for part in parts for note in part.notes],
    )


def size(parameters: Parameters) -> Design:
    """The design that the keys ask for, or InputError if the far-field model does not hold."""
    design = _optimum(parameters, parameters.line(parameters.demagnetisation))
    if design.crowding <= _MOST_CROWDING:
        return design
    key, remedy = "baseline_m", "lengthen the line, or use stubbier cores"
    if parameters.magnet == "air":
        key, remedy = "coil_radius_m", "use smaller coils"
    elif parameters.objective == "fixed-rate":
        key, remedy = "spin_period_s", "spin more slowly, or use stubbier cores"
    raise InputError(
        f"plan.{key}: neighbours' magnets would span {design.crowding:.0%} of the distance between "
        f"them, and the far-field model holds to {_MOST_CROWDING:.0%}; {remedy}"
    )


def _crowded(design: Design) -> list[str]:
    warning = (
        f"plan: neighbours' magnets span {design.crowding:.0%} of the distance between them, so "
        "the far-field sizing is only approximate"
    )
    return [warning] * (design.crowding > _WORRYING_CROWDING)


def _optimum(parameters: Parameters, line: Line) -> Design:
    if parameters.objective == "best-efficiency":
        return most_efficient(line)
    return lightest(line, math.tau / parameters.spin_period_s)


def _design_figures(design: Design) -> dict[str, Any]:
    magnet = design.line.magnet
    return {
        "total_mass_kg": design.total_kg,
        "added_mass_kg": float(design.each(magnet.mass_kg).sum()),
        "total_power_w": float(design.each(magnet.power_w).sum()),
        "spin_period_s": math.tau / design.rate_rad_s,
        "spin_rate_rad_s": design.rate_rad_s,
        "mission_efficiency": design.efficiency,
        "masses_kg": design.masses_kg.tolist(),
        "applied_moments": list(design.moments_a_m2),
        "ampere_turns": design.each(magnet.ampere_turns).tolist(),
        "coil_radii_m": design.each(magnet.radius_m).tolist(),
        "core_lengths_m": design.each(magnet.length_m).tolist(),
        "powers_w": design.each(magnet.power_w).tolist(),
        "centripetal_loads_n": design.loads_n.tolist(),
        "pulls_on_craft_0_n": design.pulls_n[0].tolist(),
    }


def _alternatives(parameters: Parameters, design: Design) -> Study:
    """The same request with and without demagnetisation, in the other layout, at other rates."""
    line, figures, notes = design.line, {}, []
    lines = {"Air coils": line}
    if line.magnet.core:
        lines = {"Ideal core": parameters.line(False), "Demagnetised": parameters.line(True)}
        ideal, real = (_optimum(parameters, each) for each in lines.values())
        for name, each in (("ideal_core", ideal), ("demagnetised", real)):
            figures[f"{name}_mass_kg"] = each.total_kg
            figures[f"{name}_power_w"] = float(each.each(each.line.magnet.power_w).sum())
        notes.append(
            f"The core's own ends cut its susceptibility from {parameters.susceptibility:g} to "
            f"{real.line.magnet.gain - 1:.3g}. The design above "
            + ("counts that." if parameters.demagnetisation else "ignores that, as published.")
        )
    if line.craft == 5:
        other = replace(line, layout="chain" if line.layout == "hub" else "hub")
        lines[f"{other.layout.capitalize()} layout"] = other
        figures[f"{other.layout}_layout_mass_kg"] = lightest(other, design.rate_rad_s).total_kg
    best = most_efficient(line)
    figures["best_efficiency_period_s"] = math.tau / best.rate_rad_s
    rates_rad_s = np.linspace(0.02, 1, 30) * max(1.5 * best.rate_rad_s, design.rate_rad_s)
    sweeps = {name: _valid_designs(each, rates_rad_s.tolist()) for name, each in lines.items()}
    return Study(None, figures, charts.sweep_charts(sweeps, design), notes=notes)


def _valid_designs(line: Line, rates_rad_s: list[float]) -> list[Design]:
    designs = (lightest(line, rate_rad_s) for rate_rad_s in rates_rad_s)
    return [design for design in designs if design.crowding <= _MOST_CROWDING]


def _against_thrusters(parameters: Parameters, design: Design) -> Study:
    empty_kg = float(design.line.dry_kg.sum()) + parameters.craft * parameters.thruster_mass_kg
    yearly_kg = parameters.craft * parameters.yearly_propellant_kg
    years = max(0.0, (design.total_kg - empty_kg) / yearly_kg)
    chart = charts.lifetime_chart(design, empty_kg, yearly_kg, years)
    return Study(None, {"break_even_years": years}, [chart])


def _controllability(parameters: Parameters, design: Design) -> Study:
    figures: dict[str, int] = {}
    full = {"in_plane": 6 * parameters.craft - 4, "in_space": 12 * parameters.craft - 6}
    for name, spinning in (("rest", False), ("spin", True)):
        ranks = line_ranks(design, parameters.poles, parameters.wheels, spinning)
        figures |= {f"{name}_rank_{where}": rank for where, rank in ranks._asdict().items()}
    figures |= {f"full_rank_{where}": rank for where, rank in full.items()}
    artefact = (
        "Without wheels, full rank at rest is an artefact: attracting craft do not stay at rest, "
        "and magnets cannot change the total angular momentum. Go by the ranks about the spin."
    )
    misleading = not parameters.wheels and figures["rest_rank_in_plane"] == full["in_plane"]
    return Study(None, figures, notes=[artefact] * misleading)


def _holding(parameters: Parameters, design: Design) -> Study:
    if not parameters.hold_turns:
        return Study(None)
    array = trimmed(line_array(design, "dipole", np.asarray), design.rate_rad_s)
    spin = Spin(array, design.rate_rad_s, parameters.max_moment_ratio)
    most_turns = _MOST_CYCLES * design.rate_rad_s / spin.fastest_rad_s
    if parameters.hold_turns > most_turns:
        too_long = (
            f"plan.hold_turns: these craft swing so much faster than the line turns that only "
            f"{0.95 * most_turns:.2g} turns can be flown, so the controlled flight is left out"
        )
        return Study(None, warnings=[too_long])
    start = spin.disturbed(
        parameters.disturbance_share * spin.gap_m,
        math.radians(parameters.disturbance_deg),
        parameters.disturbance_seed,
    )
    held, free = (fly(spin, start, parameters.hold_turns, control) for control in (True, False))
    first_m, last_m = held.errors_m[[0, -1]].max(axis=1).tolist()
    figures = {
        "spin_held": not held.lost and last_m < _SETTLED * float(held.errors_m.max()),
        "hold_start_error_m": first_m,
        "hold_end_error_m": last_m,
        "peak_moment_ratio": float(np.abs(held.strengths).max()),
        "peak_wheel_momentum": float(held.wheels_n_m_s.max()),
        "momentum_drift": held.momentum_drift,
        "uncontrolled_loss_s": float(free.times_s[-1]) if free.lost else None,
    }
    unheld = (
        f"plan: the controller does not settle the spin: the error goes from {first_m:.3g} to "
        f"{last_m:.3g} m in {held.times_s[-1]:.0f} s; lessen the disturbance, or raise "
        + ("plan.max_moment_ratio" if held.lost else "plan.hold_turns")
    )
    plots = charts.holding_charts(held, free, design.rate_rad_s)
    headroom = (
        f"Holding the spin took magnets up to {held.strengths.max() - 1:.1%} over their steady "
        "moment. The masses above leave no room for that, nor for the wheels."
    )
    if figures["spin_held"]:
        return Study(None, figures, plots, notes=[headroom])
    return Study(None, figures, plots, warnings=[unheld])


def _spinning(design: Design, turns: float) -> Trajectories:
    angles_rad = np.linspace(0, math.tau * turns, 1 + math.ceil(100 * max(turns, 1)))
    circle = np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
    return Trajectories(
        angles_rad / design.rate_rad_s, design.line.stations_m[:, None, None] * circle
    )
