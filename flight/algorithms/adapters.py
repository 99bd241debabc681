"""How each kind of algorithm is called. Each adapter runs as Python, or compiles with numba."""

from collections.abc import Callable
from typing import Any

from flight.algorithms.exchange import Part
from flight.compiled.kernels import kernel

Algorithm = Callable[..., Any]
Adapter = Callable[[Any], None]  # of an Exchange


@kernel
def _unpack(values: Any, first: int, target: Any, count: int, total: int) -> None:
    if len(values) != total:
        raise ValueError("it returned the wrong number of values")
    for i in range(count):
        target[i] = values[first + i]


def _estimator(estimate: Algorithm) -> Adapter:
    def adapter(exchange: Any) -> None:
        state = estimate(exchange.t_s, exchange.samples[: exchange.sample_count], exchange.craft)
        exchange.found = state is not None
        if state is not None:
            _unpack(state, 0, exchange.state.position_m, 3, 13)
            _unpack(state, 3, exchange.state.velocity_m_s, 3, 13)
            _unpack(state, 6, exchange.state.quaternion, 4, 13)
            _unpack(state, 10, exchange.state.rate_rad_s, 3, 13)

    return adapter


def _guidance(guide: Algorithm) -> Adapter:
    def adapter(exchange: Any) -> None:
        guide(exchange.t_s, exchange.state, exchange.target, exchange.craft)

    return adapter


def _tracker(track: Algorithm) -> Adapter:
    def adapter(exchange: Any) -> None:
        force, torque = track(exchange.t_s, exchange.state, exchange.target, exchange.craft)
        _unpack(force, 0, exchange.force_n, 3, 3)
        _unpack(torque, 0, exchange.torque_n_m, 3, 3)

    return adapter


def _allocator(allocate: Algorithm) -> Adapter:
    def adapter(exchange: Any) -> None:
        on_time_s = allocate(exchange.force_n, exchange.torque_n_m, exchange.craft)
        count = exchange.craft.thrusters
        _unpack(on_time_s, 0, exchange.on_time_s, count, count)

    return adapter


ADAPTERS = {
    Part.ESTIMATOR: (_estimator, "t_s, samples, craft"),
    Part.GUIDANCE: (_guidance, "t_s, state, target, craft"),
    Part.TRACKER: (_tracker, "t_s, state, target, craft"),
    Part.ALLOCATOR: (_allocator, "force_n, torque_n_m, craft"),
}
