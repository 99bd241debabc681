"""The keys of a cluster transfer. The defaults are those of the TechSat 21 flight experiment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flight.config.schema import BadKey, Count, Number
from flight.limits import MAX_CRAFT
from ground.planners.clusters.trades import FEWEST_PERIODS, MOST_PERIODS
from ground.planners.rehearsal import StudyParameters

_MOST_SIZE_M, _MOST_SPEED_M_S = 100e3, 200.0  # beyond these a linear model says nothing useful

Length = Annotated[Number, Field(ge=0.01, le=_MOST_SIZE_M)]
Amount = Annotated[Number, Field(ge=1e-12)]
Angle = Annotated[Number, Field(ge=-720, le=720)]
State = Annotated[list[Number], Field(min_length=6, max_length=6)]


class Parameters(StudyParameters):
    kind: Literal["cluster"] = "cluster"
    """Which planner to use."""
    altitude_m: Annotated[Number, Field(ge=150e3, le=50e6)] = 600e3
    """Of the circular reference orbit."""
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] = 90.0
    """Of the reference orbit."""
    dynamics: Literal["j2", "hill"] = "j2"
    """The linear model to plan with: with the Earth's oblateness averaged in, or without."""
    periods: Annotated[Number, Field(ge=FEWEST_PERIODS, le=MOST_PERIODS)] = 1.0
    """Time for the transfer, in orbits."""

    craft: Annotated[Count, Field(ge=1, le=MAX_CRAFT)] | None = None
    """How many. Default: as many as start_states or slots_deg has, or else 3."""
    start: Literal["origin", "line", "ellipse"] = "origin"
    """At rest at one point, at rest evenly along the track, or in the slots of another ellipse."""
    start_radius_m: Length = 250.0
    """Radius of the starting ellipse, or half the length of the starting line."""
    start_phase_deg: Angle = 0.0
    """Where the cluster is on the starting ellipse."""
    start_states: Annotated[list[State], Field(min_length=1, max_length=MAX_CRAFT)] | None = None
    """Instead of start: [x, y, z, vx, vy, vz] for each craft, in m and m/s; x up, y ahead."""

    radius_m: Length = 250.0
    """Of the target ellipse, as seen from above."""
    spacing: Literal["equal", "cornwell"] = "equal"
    """Of the slots round the ellipse. Cornwell's spreads an aperture's baselines best."""
    slots_deg: Annotated[list[Angle], Field(min_length=1, max_length=MAX_CRAFT)] | None = None
    """Instead of spacing: each slot's angle. Their common phase, and who takes which, are free."""
    ellipse: Literal["exact", "published"] = "exact"
    """`published` aims at the thesis's ellipse, which drifts, to reproduce its Table 3.1."""

    max_power_w: Amount | None = None
    """Keep each craft's power within this, at some cost in energy. Default: no limit."""
    min_separation_m: Length | None = None
    """Keep craft at least this far apart in orbit. Default: no limit."""
    plume_half_angle_deg: Annotated[Number, Field(ge=1, le=60)] | None = None
    """Keep other craft out of a cone this wide about each exhaust. Default: no limit."""
    plume_range_m: Length | None = None
    """Beyond this a plume does no harm. Default: it does at any range."""
    grace_share: Annotated[Number, Field(ge=0.01, le=0.9)] = 0.25
    """If craft start too close, separation and plume limits wait for this share of the time."""

    mass_kg: Annotated[Number, Field(ge=1e-3, le=1e7)] = 129.4
    """Of each craft."""
    flow_kg_s: Amount = 0.74e-6
    """The thruster's propellant flow."""
    efficiency: Annotated[Number, Field(ge=1e-3, le=1)] = 0.42
    """The thruster's jet power over its electrical power."""
    rated_power_w: Amount = 200.0
    """What a craft has for thrust. It sets the shortest time and largest size, and a warning."""
    dv_budget_m_s: Amount = 40.0
    """What a craft has for its whole mission."""
    specific_impulse_s: Amount = 1447.0
    """For sizing the propellant. The default is 10.5 mN at 0.74 mg/s."""
    solar_w_kg: Amount = 25.0
    """For sizing the solar array."""
    battery_j_kg: Amount = 144e3
    """For sizing the battery: usable energy by mass. The default is 40 Wh/kg."""
    recharge_periods: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    """Idle orbits between transfers, in which the array recharges the battery."""
    ballistic_m2_kg: Annotated[Number, Field(ge=0, le=1)] = 0.02
    """C_D A / m of each craft. Only the nonlinear flight feels drag."""

    @property
    def count(self) -> int:
        return self.craft or len(self.start_states or self.slots_deg or range(3))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        counted_by = "craft" if self.craft else "start_states"
        for key, rows in (("start_states", self.start_states), ("slots_deg", self.slots_deg)):
            if rows and len(rows) != self.count:
                raise BadKey(key, f"is for {len(rows)} craft, but {counted_by} for {self.count}")
        if self.slots_deg and len({round(a, 6) % 360 for a in self.slots_deg}) < self.count:
            raise BadKey("slots_deg", "two slots are at one place; give each its own angle")
        for craft, state in enumerate(self.start_states or ()):
            if (
                max(map(abs, state[:3])) > _MOST_SIZE_M
                or max(map(abs, state[3:])) > _MOST_SPEED_M_S
            ):
                raise BadKey(
                    f"start_states[{craft}]",
                    f"must be within {_MOST_SIZE_M:g} m and {_MOST_SPEED_M_S:g} m/s of the "
                    "reference orbit on each axis: it is a relative state",
                )
        if self.plume_range_m and not self.plume_half_angle_deg:
            raise BadKey("plume_range_m", "has no effect without plume_half_angle_deg")
        return self
