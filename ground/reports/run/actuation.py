"""What the thrusters did, and what it cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flight.compiled.records import Floats
from flight.control.authority import Authority
from ground.charts import Chart, HeatMap, Series
from ground.planners.sampling import segment_times_s
from ground.reports.page import Block, Section, Tabs
from ground.reports.page.thinning import pooled
from ground.reports.run.view import TIME, CraftView, RunView

_MOST_COLUMNS = 400  # so that each is a pixel or two wide
_IDEAL_POINTS = 400


def thrusters_section(run: RunView) -> Section:
    panels = {craft.name: list(_thruster_charts(run, craft)) for craft in run.craft}
    if not any(panels.values()):
        return Section("Thrusters", ["No valve was fired."])
    if not any((_shortfall(craft) > 0.001).any() for craft in run.craft):
        return Section("Thrusters", [Tabs(panels), "No cycle saturated the thrusters."])
    shortfalls = [c.series(c.flight.telemetry.t_s, 100 * _shortfall(c)) for c in run.craft]
    caption = "The share of the demanded force and torque that did not fit the thrust window."
    chart = Chart("Saturation", TIME, "Demand not met (%)", shortfalls, caption=caption)
    return Section("Thrusters", [Tabs(panels), run.against_time(chart)])


def _shortfall(craft: CraftView) -> Floats:
    cycles = craft.flight.telemetry
    demanding = cycles.force_n.any(axis=1) | cycles.torque_n_m.any(axis=1)
    return np.where(demanding, 1 - cycles.delivered_fraction, 0)


def _thruster_charts(run: RunView, craft: CraftView) -> Iterator[Block]:
    valves = np.arange(len(run.recording.settings.vehicle.thruster))
    lengths_ms = craft.pulses.length_ms[:, valves].astype(float)
    if not lengths_ms.any():
        return
    t_s, longest_ms = pooled(craft.pulses.start_us / 1e6, lengths_ms, _MOST_COLUMNS)
    caption = f"{np.count_nonzero(lengths_ms)} pulses were commanded."
    if len(t_s) < len(lengths_ms):
        caption += f" Each cell shows the longest in {t_s[1] - t_s[0]:.3g} s."
    cells = np.where(longest_ms > 0, longest_ms, np.nan).T
    firings = HeatMap("Valve firings", TIME, "Thruster", "Pulse (ms)", t_s, valves, cells, caption)
    yield replace(run.against_time(firings, shaded=False), width="full")
    open_s, telemetry = lengths_ms.sum(axis=0) / 1000, craft.flight.telemetry
    totals = Series(craft.name, valves, open_s, style="bars", colour=craft.flight.number)
    yield Chart("Time open, over the whole run", "Thruster", "Commanded time (s)", [totals])
    strengths = telemetry.thruster_strength
    learnt = [Series(str(i), telemetry.t_s, 100 * strengths[:, i], colour=int(i)) for i in valves]
    caption = "The craft's estimate of each thruster's force, against the vehicle file."
    chart = Chart("Learnt thruster strengths", TIME, "Strength (%)", learnt, caption=caption)
    plot = run.against_time(chart, shaded=False)
    yield replace(plot, most_points=plot.most_points // len(run.craft))


def fuel_section(run: RunView) -> Section:
    if not any(craft.tracking.impulse_n_s.any() for craft in run.craft):
        return Section("Fuel", [])
    grams, authority = run.grams_per_n_s, Authority(run.recording.settings)
    used, ideal = [], {}
    for craft in run.craft:
        if craft.profile_start_s is not None:
            t_s, impulse_n_s = craft.maneuver_impulse_n_s
            used.append(craft.series(t_s, grams * impulse_n_s))
            t_s, impulse_n_s = _ideal_impulse_n_s(run, craft, authority)
            line = Series("Ideal", t_s + craft.profile_start_s, grams * impulse_n_s, style="dashed")
            ideal[round(float(impulse_n_s[-1]), 4)] = line  # craft that fly alike share one
    caption = "Ideal is the least that flies the plan exactly, in the commanded attitude."
    maneuver = Chart(
        "Fuel in the maneuver", TIME, "Fuel (g)", [*used, *ideal.values()], caption=caption
    )
    totals = [c.series(c.tracking.t_s, grams * c.tracking.impulse_n_s) for c in run.craft]
    caption = f"The tank starts with {1000 * run.recording.settings.vehicle.propellant_kg:.4g} g."
    whole = Chart("Fuel over the whole run", TIME, "Fuel (g)", totals, caption=caption)
    return Section("Fuel", [run.against_time(maneuver), run.against_time(whole)])


def _ideal_impulse_n_s(
    run: RunView, craft: CraftView, authority: Authority
) -> tuple[Floats, Floats]:
    """Times in the profile, and the least impulse up to each."""
    profile = run.recording.profile
    track = profile.tracks[craft.track]
    t_s = segment_times_s(track, max(9, _IDEAL_POINTS // len(track)))
    thrust_n = authority.least_thrust_n(authority.wrenches(profile.sample(craft.track, t_s)))
    return t_s, np.append(0, np.cumsum(np.diff(t_s) * (thrust_n[1:] + thrust_n[:-1]) / 2))
