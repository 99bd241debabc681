"""Two searches in one variable. SciPy's take longer to import than a spiral takes to plan."""

import math
from collections.abc import Callable


def boundary(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The point nearest to `outside` at which `holds` is still true, as it is at `inside`."""
    for _ in range(48):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def minimum(cost: Callable[[float], float], low: float, high: float) -> float:
    """Where a function with one dip is least, by golden section, to a millionth of the range."""
    ratio = (math.sqrt(5) - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    left_cost, right_cost = cost(left), cost(right)
    for _ in range(29):
        if left_cost <= right_cost:
            high, right, right_cost = right, left, left_cost
            left = high - ratio * (high - low)
            left_cost = cost(left)
        else:
            low, left, left_cost = left, right, right_cost
            right = low + ratio * (high - low)
            right_cost = cost(right)
    return left if left_cost <= right_cost else right
