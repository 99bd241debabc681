"""How figures and their keys read on a page and in the console."""

import json
import math
import re
import textwrap
from typing import Any

_LONGEST_VALUE = 240  # characters
# A key's ending, and the unit that it stands for.
_UNITS = {
    "m": "m", "m_s": "m/s", "m_s2": "m/s²", "m2_s3": "m²/s³", "m_rad": "m/rad", "m2": "m²",
    "s": "s", "hz": "Hz", "deg": "deg", "rad": "rad", "rad_s": "rad/s", "rad_kg_s": "rad/(kg s)",
    "g": "g", "kg": "kg", "kg_s": "kg/s", "kg_m2": "kg m²", "kg_m3": "kg/m³", "m2_kg": "m²/kg",
    "n": "N", "n_s": "N s", "n_m": "N m", "n_m_s": "N m s", "n_s_m": "N s/m", "j": "J", "w": "W",
    "v": "V", "c": "C", "t": "T", "a_m2": "A m²",
}  # fmt: skip
_NAMES = {
    "dv_axes": "Δv along the body axes",
    "max_accel": "Acceleration limit",
    "peak_accel": "Peak acceleration",
    "min_duration": "Shortest feasible duration",
    "min_separation": "Least separation",
    "max_error": "Largest error",
    "fuel_ratio": "Fuel / ideal",
    "max_miss": "Furthest from a row",
    "metric_over_joint": "Metric / jointly placed",
    "path_peak_accel": "Peak acceleration at full size",
    "rehearsal": "Rehearsal length",
    "rehearsal_lead_in": "Rehearsal lead-in",
    "shortest_on_power": "Shortest image time on this power",
    "shortest_on_propellant": "Shortest image time on this propellant",
    "study_craft": "Numbers of craft",
    "unit_cost": "Cost at unit weights",
}


def name_and_unit(key: str) -> tuple[str, str]:
    """`total_energy_j` is ("Total energy", "J")."""
    ending = max((ending for ending in _UNITS if key.endswith(f"_{ending}")), key=len, default="")
    stem = key.removesuffix(f"_{ending}")
    name = re.sub(r"\b[Dd]v\b", "Δv", stem.replace("_", " ").capitalize())
    return _NAMES.get(stem, name.replace("Lq ", "LQ ")), _UNITS.get(ending, "")


def value_text(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(value_text, value)) + "]"
    return json.dumps(value, default=str) if isinstance(value, dict) else str(value)


def figure_rows(figures: dict[str, Any]) -> list[tuple[str, str]]:
    """A name, and the value with its unit, for each key."""
    rows, names = [], [name_and_unit(key)[0] for key in figures]
    for key, value in figures.items():
        name, unit = name_and_unit(key)
        if names.count(name) > 1 and unit:
            name += f" ({unit})"
        text = textwrap.shorten(value_text(value), _LONGEST_VALUE, placeholder=" ... (see --json)")
        rows.append((name, "-" if value is None else f"{text} {unit}".strip()))
    return rows


def shown(value: float | None, form: str, factor: float = 1.0) -> str:
    """A dash for what could not be measured."""
    return "-" if value is None or not math.isfinite(value) else form.format(factor * value)


def sentence(warning: str) -> str:
    """As a page shows it. One that begins with a dotted key keeps that key's case."""
    keyed = "." in warning.partition(" ")[0]
    return f"{warning if keyed else warning[0].upper() + warning[1:]}."
