"""What is left in a signal after the model, and the filter that turns it into white noise.

It is a sum of five parts, whose sizes are found by maximum likelihood: noise on the samples, noise
on their rate, random forces, scatter between pulses, and a force that wanders slowly, as on an
uneven table. Subtracting most of each row from the next makes their covariance banded.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded, lapack
from scipy.optimize import minimize

from flight.compiled.records import Floats
from ground.identification.signals import Signal

_WANDER_S = 20.0
_OUTLIER_SIGMAS = 4.0
_BANDS = 4
_LOG_SHARES = (-21.0, 3.0)


def outlier_cost(white: Floats) -> float:
    """Half the sum of squares, but a bump or a marker's slip counts only by its logarithm."""
    excess = np.maximum(np.abs(white) / _OUTLIER_SIGMAS, 1.0)
    return float(np.sum((white / excess) ** 2 / 2 + _OUTLIER_SIGMAS**2 * np.log(excess)))


def outlier_weights(white: Floats) -> Floats:
    return 1 / np.maximum(np.abs(white) / _OUTLIER_SIGMAS, 1.0)


class Noise:
    def __init__(self, signal: Signal, activity: Floats) -> None:
        """`activity` is proportional to the variance that pulse scatter adds to each row."""
        rows = len(signal.times_s)
        kept = np.exp(-np.diff(signal.times_s) / _WANDER_S)
        self._forget = sparse.diags_array([np.ones(rows), -kept], offsets=[0, -1], format="csr")
        sources = (
            signal.operator,
            signal.last_step,
            sparse.eye_array(rows),
            sparse.diags_array(np.sqrt(activity + 1e-30)),
        )
        parts = [_bands(self._forget @ source) for source in sources]
        parts.append(_bands(sparse.diags_array(np.sqrt(np.append(1.0, 1 - kept**2)))))
        self._parts = np.array([part / np.mean(part[0]) for part in parts])
        self._gaps = _bands(self._forget @ sparse.diags_array(1.0 * signal.in_gap))
        self._log_shares = np.array([-1.0, -4.0, -4.0, -4.0, -8.0])
        self._variance = 1.0
        self._factor = self._cholesky(self._log_shares)

    def learn(self, residuals: Floats) -> None:
        changes = self._forget @ residuals
        # By a quantile, which one wild sample cannot inflate.
        self._variance = max(float(np.quantile(changes**2, 0.95)), 1e-16)

        def cost(log_shares: Floats) -> float:
            factor = self._cholesky(log_shares)
            spread = changes.shape[1] * np.log(factor[0]).sum()
            return (outlier_cost(_solve(factor, changes)) + spread) / len(changes)

        # A part that has shrunk to nothing has no gradient by which to come back.
        start = np.maximum(self._log_shares, -12.0)
        found = minimize(cost, start, method="L-BFGS-B", bounds=[_LOG_SHARES] * 5, tol=1e-6)
        self._log_shares, self._factor = found.x, self._cholesky(found.x)

    def whiten(self, columns: Floats) -> Floats:
        flat = columns.reshape(len(columns), -1)
        return _solve(self._factor, self._forget @ flat).reshape(columns.shape)

    def _cholesky(self, log_shares: Floats) -> Floats:
        bands = np.tensordot(np.exp(log_shares), self._parts, 1) + 100 * self._gaps
        return cholesky_banded(self._variance * bands, lower=True, check_finite=False)


def _bands(root: sparse.sparray) -> Floats:
    covariance = root @ root.T
    return np.array([np.pad(covariance.diagonal(-k), (0, k)) for k in range(_BANDS)])


def _solve(factor: Floats, columns: Floats) -> Floats:
    return lapack.dtbtrs(factor, columns, uplo="L")[0]
