"""The algebra of a Kalman filter with scalar measurements, which needs no matrix inverse.

The filter holds only the error of a state that its owner keeps. The owner describes each
measurement with `depends_on`, calls `observe`, and in the end adds `correction` to its state.
"""

from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Ints, Record
from flight.maths import Vector

MAX_STATES = 40


class Kalman(Record):
    covariance: Annotated[Floats, MAX_STATES, MAX_STATES]
    correction: Annotated[Floats, MAX_STATES]
    spread: Annotated[Floats, MAX_STATES]  # covariance of each state with the measurement
    # The measurement's sensitivity to the few states that it depends on.
    term_state: Annotated[Ints, MAX_STATES]
    term_slope: Annotated[Floats, MAX_STATES]
    terms: int
    states: int


@kernel
def forget(kalman: Kalman, first: int, count: int, sigma: float) -> None:
    """Give some states a fresh uncertainty that is independent of all others."""
    for i in range(first, first + count):
        for j in range(kalman.states):
            kalman.covariance[i, j] = kalman.covariance[j, i] = 0.0
        kalman.covariance[i, i] = sigma * sigma
        kalman.correction[i] = 0.0


@kernel
def add_noise(kalman: Kalman, first: int, count: int, variance: float) -> None:
    for i in range(first, first + count):
        kalman.covariance[i, i] += variance


@kernel
def couple(kalman: Kalman, target: int, source: int, factor: float) -> None:
    """Propagate `error[target] += factor * error[source]`."""
    covariance = kalman.covariance
    for j in range(kalman.states):
        covariance[target, j] += factor * covariance[source, j]
    covariance[target, target] += factor * covariance[target, source]
    for j in range(kalman.states):
        covariance[j, target] = covariance[target, j]


@kernel
def depends_on(kalman: Kalman, state: int, slope: float) -> None:
    kalman.term_state[kalman.terms] = state
    kalman.term_slope[kalman.terms] = slope
    kalman.terms += 1


@kernel
def depends_on_three(kalman: Kalman, first: int, slopes: Vector) -> None:
    for axis in range(3):
        depends_on(kalman, first + axis, slopes[axis])


@kernel
def observe(kalman: Kalman, residual: float, variance: float, gate_sigmas: float) -> bool:
    """Take in the measurement just described, unless it lies beyond the gate."""
    covariance, spread, states, terms = (
        kalman.covariance,
        kalman.spread,
        kalman.states,
        kalman.terms,
    )
    kalman.terms = 0
    for j in range(states):
        spread[j] = 0.0
    for term in range(terms):
        state, slope = kalman.term_state[term], kalman.term_slope[term]
        residual -= slope * kalman.correction[state]
        for j in range(states):
            spread[j] += slope * covariance[state, j]
    for term in range(terms):
        variance += kalman.term_slope[term] * spread[kalman.term_state[term]]
    if not residual * residual <= gate_sigmas * gate_sigmas * variance:  # refuses NaN too
        return False

    # Splitting the variance between the two factors keeps the covariance exactly symmetric.
    inverse_sigma = 1.0 / variance**0.5
    for j in range(states):
        spread[j] *= inverse_sigma
        kalman.correction[j] += spread[j] * residual * inverse_sigma
    for i in range(states):
        factor = spread[i]
        for j in range(states):
            covariance[i, j] -= factor * spread[j]
    return True


@kernel
def take_correction(kalman: Kalman, first: int) -> Vector:
    """Hand over three corrections, for the owner to add to its state."""
    correction = kalman.correction
    taken = correction[first], correction[first + 1], correction[first + 2]
    correction[first] = correction[first + 1] = correction[first + 2] = 0.0
    return taken


@kernel
def sigmas(kalman: Kalman, first: int) -> Vector:
    p = kalman.covariance
    return p[first, first] ** 0.5, p[first + 1, first + 1] ** 0.5, p[first + 2, first + 2] ** 0.5
