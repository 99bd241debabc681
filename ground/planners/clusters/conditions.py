"""The thesis's 6N terminal conditions (Eq. 3.17 to 3.30), as a check on a finished transfer.

They use only the final states and costates, and not the phase that the planner chose.
"""

import numpy as np

from flight.compiled.records import Floats
from ground.planners.clusters.ellipse import Ellipse


def terminal_residual(ends: Floats, ellipse: Ellipse, slots_rad: Floats) -> float:
    """The worst of the five conditions on each craft and of all N chord sums, in radii.

    `slots_rad` has the slot of each craft.
    """
    positions, velocities = _principal(ends, ellipse)
    momentum = positions[:, 0] * velocities[:, 1] - positions[:, 1] * velocities[:, 0]
    spacing = chord_sums(positions[:, 0] + 1j * positions[:, 1]) - chord_sums(
        np.exp(1j * slots_rad)
    )
    residuals = [*_on_ellipse(positions), *_on_ellipse(velocities), momentum - 1, spacing]
    return float(np.abs(residuals).max())


def transversality_residual(ends: Floats, costates: Floats, ellipse: Ellipse) -> float:
    """The share of the final costate that lies along the one direction left free."""

    def conditions(flat: Floats) -> Floats:
        # The momentum is at a maximum on the ellipse, as chord sums are at equal gaps, so their
        # slopes vanish. Right angles and phase differences say the same, with full rank.
        positions, velocities = _principal(flat.reshape(-1, 6), ellipse)
        places = positions[:, 0] + 1j * positions[:, 1]
        moved_rad = np.angle(places / final_places)
        square = np.sum(positions[:, :2] * velocities[:, :2], axis=1)
        shape = [*_on_ellipse(positions), *_on_ellipse(velocities), square]
        return np.concatenate([*shape, np.diff(moved_rad)])

    final_places = _principal(ends, ellipse)[0][:, :2] @ [1, 1j]
    steps = 1e-5 * np.eye(ends.size)
    slopes = [conditions(ends.ravel() + step) - conditions(ends.ravel() - step) for step in steps]
    free = np.linalg.svd(np.transpose(slopes)).Vh[-1]
    # Craft that are already in their slots have a costate of rounding errors.
    return float(abs(costates.ravel() @ free) / max(float(np.linalg.norm(costates)), 1e-6))


def chord_sums(places: Floats) -> Floats:
    """From each point of the complex plane to all the others (Eq. 3.28)."""
    return np.abs(places[:, None] - places).sum(axis=1)


def _on_ellipse(vectors: Floats) -> list[Floats]:
    return [vectors[:, 2], np.sum(vectors[:, :2] ** 2, axis=1) - 1]


def _principal(states: Floats, ellipse: Ellipse) -> tuple[Floats, Floats]:
    """Along the two principal axes, each over its length, and then out of the ellipse's plane."""
    turn, lengths, axes = np.linalg.svd(ellipse.axes[:, :3])
    axes[1] *= np.linalg.det(turn)  # so that the motion is anticlockwise
    scaled = axes.T / [*lengths, ellipse.radius]
    return states[:, :3] @ scaled, states[:, 3:] / ellipse.rates @ scaled
