"""Fewer points for a browser to draw, with every peak still in view."""

from collections.abc import Sequence

import numpy as np

from flight.compiled.records import Floats, Ints


def kept_indices(columns: Sequence[Floats], most: int) -> Ints:
    """About `most` at most: both ends, and each stretch's extremes and first gap in each column."""
    count = len(columns[0])
    if count <= most:
        return np.arange(count)
    size = -(-count // max(1, most // (2 * len(columns))))
    starts = np.arange(0, count, size)
    kept = [np.array([0, count - 1])]
    for column in columns:
        stretches = np.pad(column, (0, -count % size), mode="edge").reshape(-1, size)
        gaps = ~np.isfinite(stretches)
        kept.append(starts + np.where(gaps, np.inf, stretches).argmin(axis=1))
        kept.append(starts + np.where(gaps, -np.inf, stretches).argmax(axis=1))
        kept.append((starts + gaps.argmax(axis=1))[gaps.any(axis=1)])
    return np.unique(np.concatenate(kept))


def pooled(centres: Floats, values: Floats, most: int) -> tuple[Floats, Floats]:
    """Merge the rows of a grid into `most` or fewer; each cell keeps its value furthest from 0."""
    if len(centres) <= most:
        return centres, values
    starts = np.arange(0, len(centres), -(-len(centres) // most))
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    middles = np.add.reduceat(centres, starts) / np.diff(starts, append=len(centres))
    return middles, np.where(-low > high, low, high)
