"""The algebra of a Kalman filter with scalar measurements, which needs no matrix inverse.

The filter holds only the error of a state that its owner keeps. The owner describes each
measurement with `depends_on`, calls `observe`, and in the end adds `correction` to its state.
"""

import math
from typing import Annotated

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Ints, Record
from flight.compiled.rows import add_to_row
from flight.maths import Vector

MAX_STATES = 36  # a multiple of what add_to_row takes at a time


class Kalman(Record):
    covariance: Annotated[Floats, MAX_STATES, MAX_STATES]
    correction: Annotated[Floats, MAX_STATES]
    spread: Annotated[Floats, MAX_STATES]  # covariance of each state with the measurement
    # The measurement's sensitivity to the few states that it depends on.
    term_state: Annotated[Ints, MAX_STATES]
    term_slope: Annotated[Floats, MAX_STATES]
    terms: int
    step_target: Annotated[Ints, MAX_STATES]
    step_source: Annotated[Ints, MAX_STATES]
    step_factor: Annotated[Floats, MAX_STATES]
    steps: int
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
    """Add a step `error[target] += factor * error[source]` to the coming `transition`."""
    kalman.step_target[kalman.steps], kalman.step_source[kalman.steps] = target, source
    kalman.step_factor[kalman.steps] = factor
    kalman.steps += 1


@kernel
def transition(kalman: Kalman, moved: int) -> None:
    """P = F P F', for the coupled steps. They may change only the first `moved` states."""
    p, steps = kalman.covariance, kalman.steps
    kalman.steps = 0
    for i in range(steps):
        add_to_row(
            p[kalman.step_target[i]], kalman.step_factor[i], p[kalman.step_source[i]], kalman.states
        )
    # Outside the top left corner, F' does to the columns what F did to the rows.
    for i in range(steps):
        target, source = np.uint64(kalman.step_target[i]), np.uint64(kalman.step_source[i])
        factor = kalman.step_factor[i]
        for row in range(moved):  # unsigned indices spare numba its check for negative ones
            p[np.uint64(row), target] += factor * p[np.uint64(row), source]
    for row in range(moved):
        for column in range(np.uint64(row + 1), np.uint64(kalman.states)):
            p[column, np.uint64(row)] = p[np.uint64(row), column]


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
    covariance, spread = kalman.covariance, kalman.spread
    states, terms = kalman.states, kalman.terms
    kalman.terms = 0
    for j in range(MAX_STATES):  # a fixed length compiles to a few vector instructions
        spread[j] = 0.0
    for term in range(terms):
        state, slope = kalman.term_state[term], kalman.term_slope[term]
        residual -= slope * kalman.correction[state]
        add_to_row(spread, slope, covariance[state], states)
    for term in range(terms):
        variance += kalman.term_slope[term] * spread[kalman.term_state[term]]
    if not residual * residual <= gate_sigmas * gate_sigmas * variance:  # refuses NaN too
        return False

    # Splitting the variance between the two factors keeps the covariance exactly symmetric.
    inverse_sigma = 1.0 / math.sqrt(variance)
    for j in range(MAX_STATES):
        spread[j] *= inverse_sigma
    add_to_row(kalman.correction, residual * inverse_sigma, spread, states)
    for i in range(states):
        add_to_row(covariance[i], -spread[i], spread, states)
    return True


@kernel
def discard(kalman: Kalman) -> None:
    """Drop the measurement just described."""
    kalman.terms = 0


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
