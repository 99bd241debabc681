"""Each sensor's record as a series of mean accelerations, and what a model expects them to be.

The differences that are taken of the data are also taken of the exact integral of the valve
pulses, so a pulse far shorter than the spacing of the samples still counts in full.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse
from scipy.interpolate import PPoly
from scipy.spatial.transform import Slerp

from flight.compiled.records import Floats
from ground.identification.model import Model
from ground.identification.motion import Motion, Readings

_SPACING_S = 0.05
_MOST_ROWS = 12_000
_GAP_S = 0.6


class Signal(ABC):
    """`operator` turns samples of an `order`-fold integral of acceleration into accelerations."""

    axes: slice

    def __init__(self, times_s: Floats, integrals: Floats, order: int, averaged: bool) -> None:
        self._sample_times_s, self._order = times_s, order
        spacing_s = max(_SPACING_S, np.ptp(times_s) / _MOST_ROWS)
        thin, times_s = _thinning(times_s, spacing_s, averaged)
        slope, middles_s = _slope(times_s)
        self.times_s = middles_s if order == 1 else times_s[1:-1]
        # The operator that noise passes through if it enters once integrated, as a gyro's does.
        self.last_step = slope if order == 1 else _slope(middles_s)[0]
        self.operator = (slope if order == 1 else self.last_step @ slope) @ thin
        self.observed = self.operator @ integrals
        self.rates = slope @ thin @ integrals
        if order == 2:
            self.rates = (self.rates[:-1] + self.rates[1:]) / 2
        spans_s = times_s[order:] - times_s[:-order]
        self.in_gap = spans_s > max(_GAP_S, 2 * np.median(spans_s))

    def firing(self, flows: PPoly) -> Floats:
        """How much each thruster acts in each row."""
        return self.operator @ flows.antiderivative(self._order)(self._sample_times_s)

    def per_thruster(self, model: Model) -> Floats:
        return model.accels_m_s2

    def residuals(self, model: Model, firing: Floats) -> Floats:
        expected = self.expected(model, firing @ self.per_thruster(model))
        return (self.observed - expected)[:, self.axes]

    @abstractmethod
    def expected(self, model: Model, of_thrust: Floats) -> Floats: ...


class Position(Signal):
    def __init__(self, motion: Motion) -> None:
        super().__init__(motion.times_s, motion.positions_m, 2, averaged=True)
        self.axes = slice(2 if motion.planar else 3)
        self._to_lab = Slerp(motion.times_s, motion.attitudes)(self.times_s).as_matrix()
        swing = self.operator @ motion.attitudes.as_matrix().reshape(-1, 9)
        self._swing_per_s2 = swing.reshape(-1, 3, 3)

    def expected(self, model: Model, of_thrust: Floats) -> Floats:
        lab_m_s2 = np.einsum("nij,nj->ni", self._to_lab, of_thrust)
        # The tracked origin swings round the centre of mass.
        swing_m_s2 = self._swing_per_s2 @ model.centre_of_mass_m
        return lab_m_s2 + model.coasting_lab_m_s2(self.rates) - swing_m_s2


class Turning(Signal):
    """The integral of the body rate, from the poses or else from the gyros."""

    def __init__(self, motion: Motion) -> None:
        if motion.measured or motion.gyros is None:
            steps_rad = (motion.attitudes[:-1].inv() * motion.attitudes[1:]).as_rotvec()
            turned_rad = np.vstack([np.zeros(3), steps_rad.cumsum(axis=0)])
            super().__init__(motion.times_s, turned_rad, 2, averaged=True)
        else:
            super().__init__(motion.gyros.ends_s, _integral(motion.gyros), 2, averaged=False)
        self._planar = motion.planar
        self.axes = slice(2 if motion.planar else 0, 3)

    def per_thruster(self, model: Model) -> Floats:
        return model.angular_accels_rad_s2

    def expected(self, model: Model, of_thrust: Floats) -> Floats:
        return of_thrust + model.coasting_rad_s2(self.rates, self._planar)


class Accelerometers(Signal):
    """They are taken to be at the centre of mass. A craft that slides freely feels no slope."""

    def __init__(self, motion: Motion, readings: Readings) -> None:
        super().__init__(readings.ends_s, _integral(readings), 1, averaged=False)
        self.axes = slice(2 if motion.planar else 3)
        at_s = self.times_s.clip(motion.times_s[0], motion.times_s[-1])
        either_side_m = [
            np.column_stack([np.interp(at_s + dt, motion.times_s, x) for x in motion.positions_m.T])
            for dt in (-0.5, 0.5)
        ]
        to_body = Slerp(motion.times_s, motion.attitudes)(at_s).inv()
        self._body_m_s = to_body.apply(either_side_m[1] - either_side_m[0])

    def expected(self, model: Model, of_thrust: Floats) -> Floats:
        drag_m_s2 = model.drag_n_s_m / model.mass_kg * self._body_m_s
        return of_thrust - drag_m_s2 + model.accelerometer_bias_m_s2


def signals_of(motion: Motion) -> list[Signal]:
    """Turning comes first."""
    signals: list[Signal] = [Turning(motion)]
    if motion.measured:
        signals.append(Position(motion))
    if motion.accelerometers is not None:
        signals.append(Accelerometers(motion, motion.accelerometers))
    return signals


def _integral(readings: Readings) -> Floats:
    spans_s = np.diff(readings.ends_s, prepend=readings.ends_s[0])
    return np.cumsum(readings.means * spans_s[:, None], axis=0)


def _thinning(times_s: Floats, spacing_s: float, averaged: bool) -> tuple[sparse.csr_array, Floats]:
    """One row for every few samples: their mean, or the first of them."""
    size = max(1, round(spacing_s / np.median(np.diff(times_s))))
    samples = np.arange(len(times_s) // size * size)[:: 1 if averaged else size]
    weights = np.full(len(samples), 1 / size if averaged else 1.0)
    shape = len(times_s) // size, len(times_s)
    thin = sparse.csr_array((weights, (samples // size, samples)), shape)
    return thin, thin @ times_s


def _slope(times_s: Floats) -> tuple[sparse.csr_array, Floats]:
    per_s = 1 / np.diff(times_s)
    shape = len(per_s), len(times_s)
    slope = sparse.diags_array([-per_s, per_s], offsets=[0, 1], shape=shape, format="csr")
    return slope, (times_s[:-1] + times_s[1:]) / 2
