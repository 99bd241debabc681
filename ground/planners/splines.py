"""Cubic splines from rest to rest, fitted to samples of a path."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from flight.compiled.records import Floats


def resting_basis(knots: Floats, times: Floats) -> csr_array:
    """Cubic B-splines, the first two and last two joined so that any sum is at rest at the ends."""
    basis = BSpline.design_matrix(times, np.pad(knots, 3, "edge"), 3)
    count = len(knots) + 2
    joined = np.clip(np.arange(count) - 1, 0, count - 3)
    return basis @ csr_array((np.ones(count), (np.arange(count), joined)))


def resting_fit(knots: Floats, times: Floats, values: Floats) -> BSpline:
    """By least squares. `values` is indexed by time first."""
    basis = resting_basis(knots, times)
    weights = splu((basis.T @ basis).tocsc()).solve(basis.T @ values.reshape(len(times), -1))
    weights = np.pad(weights, ((1, 1), (0, 0)), "edge").reshape(-1, *values.shape[1:])
    return BSpline(np.pad(knots, 3, "edge"), weights, 3)
