"""What an equilibrium does with its charges held: modes, manifolds and the way it departs."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flight.compiled.records import Floats
from flight.config.schema import Positive
from flight.errors import InputError
from ground.charts import Chart, Figure, Series
from ground.planners.coulomb import results
from ground.planners.coulomb.model import separations_m
from ground.planners.coulomb.parameters import CoulombParameters, Speed
from ground.planners.coulomb.statics.modes import STABLE, UNSTABLE, Equilibrium, Manifold

_FASTEST_MODE = 200
_SHOWN_SIZES = 4  # branches are drawn out to this many times the formation's size


class StaticParameters(CoulombParameters):
    kick_m_s: Speed = 1e-5
    """The speed with which a manifold leaves or reaches the equilibrium."""
    manifold_periods: Annotated[Positive, Field(ge=0.01, le=5)] = 1.0
    """How far the manifolds are followed, in orbits."""


@dataclass(frozen=True)
class OpenLoop:
    equilibrium: Equilibrium
    unstable: list[Manifold]
    stable: list[Manifold]
    span_rad: float

    def figures(self) -> dict[str, Any]:
        held = self.equilibrium
        rates = [manifold.mode.eigenvalue for manifold in self.unstable]
        return results.charge_figures(held.model, held.charges) | {
            "charges_c": held.model.charge_c(held.charges).tolist(),
            "closest_approach_m": float(separations_m(held.positions_m)),
            "unstable_modes": int(sum(1 + each.mode.oscillates for each in self.unstable)),
            "unstable_eigenvalues": results.complex_pairs(rates),
        }

    def departure(self) -> tuple[Floats, Floats]:
        """Angles and states along the fastest mode, until the formation has lost its shape."""
        held = self.equilibrium
        if not self.unstable:
            return np.array([0.0, self.span_rad]), np.array([held.states, held.states])
        manifold = self.unstable[0]
        strayed_m = np.abs(manifold.states[..., :3] - held.positions_m).max(axis=(2, 3))
        near = np.minimum.accumulate(strayed_m < np.abs(held.positions_m).max() / 2, axis=1)
        branch = int(np.where(near, strayed_m, 0).max(axis=1).argmax())
        return manifold.angles_rad[near[branch]], manifold.states[branch, near[branch]]

    def charts(self) -> list[Figure]:
        values = self.equilibrium.eigenvalues
        points = [Series("Charges held", values.real.round(7), values.imag, style="points")]
        caption = "In units of the orbit rate. Those right of zero are unstable."
        charts: list[Figure] = [Chart("Eigenvalues", "Real", "Imaginary", points, caption=caption)]
        return charts + ([self._manifold_chart()] if self.unstable else [])

    def _manifold_chart(self) -> Chart:
        held = self.equilibrium
        paths = [results.path("Equilibrium", held.states, style="points", colour=len(held.charges))]
        for name, style, manifolds in (
            ("unstable", "line", self.unstable),
            ("stable", "dashed", self.stable),
        ):
            states = np.concatenate([manifold.states[:, ::2] for manifold in manifolds])
            sizes = np.abs(states[..., :3]).max(axis=(2, 3)) / np.abs(held.positions_m).max()
            states[np.maximum.accumulate(sizes > _SHOWN_SIZES, axis=1)] = np.nan
            paths += [
                results.path(f"Craft {n}, {name}", states[:, :, n], style=style, colour=n)
                for n in range(len(held.charges))
            ]
        caption = "A branch ends where two craft come too near, or far from the formation."
        return results.path_chart("Manifolds", paths, caption)


def open_loop(equilibrium: Equilibrium, parameters: StaticParameters) -> OpenLoop:
    fastest = np.abs(equilibrium.eigenvalues).max()
    if fastest > _FASTEST_MODE:
        raise InputError(
            f"plan: these charges give a mode {fastest:.3g} times as fast as the orbit, and "
            f"{_FASTEST_MODE} is the most that can be followed; choose charges nearer the least"
        )
    kick_m_s = parameters.fitted_kick_m_s(
        parameters.kick_m_s, np.abs(equilibrium.positions_m).max()
    )
    span_rad = math.tau * parameters.manifold_periods
    nearest_m = parameters.nearest_m * (1 - 1e-6)  # an equilibrium may be just at the limit
    unstable, stable = (
        [
            equilibrium.manifold(mode, kick_m_s, span_rad, nearest_m)
            for mode in equilibrium.modes(kind)
        ]
        for kind in (UNSTABLE, STABLE)
    )
    return OpenLoop(equilibrium, unstable, stable, span_rad)
