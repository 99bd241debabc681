"""Find the pose from one round of ranges, knowing nothing beforehand.

A receiver hears only what is in front of it, so which receivers heard a beacon gives a rough
attitude. Robust least squares on the ranges then refines position and attitude together.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Record
from flight.limits import MAX_BEACONS, MAX_RECEIVERS
from flight.maths import (
    IDENTITY,
    ZERO,
    add,
    cross,
    quaternion,
    scale,
    store,
    subtract,
    to_lab,
    turned,
    unit,
    vector,
)
from flight.messages import Sample
from flight.navigation.kalman import discard, forget, observe
from flight.navigation.ranges import RangeModel, compare_range
from flight.navigation.state import ATTITUDE, POSITION, NavState, apply_correction

ROUND_S = 0.19  # every beacon sounds once in this time
_FITTING_M = 0.02  # beyond noise and calibration, but short of any echo
_FITTING_SHARE = 0.7  # leaves room for echoes and for one misplaced beacon in five


class Round(Record):
    count: int
    fitting_mask: int  # a bit for each beacon that bore out the last pose found
    ranges: Annotated[Sequence[Sample], MAX_BEACONS * MAX_RECEIVERS]


@kernel
def find_pose(nav: NavState, model: RangeModel, heard: Round) -> bool:
    """Leave the best pose in `nav`, and say whether the ranges bear it out."""
    store(nav.motion.position_m, ZERO)
    store(nav.motion.velocity_m_s, ZERO)
    # Not a symmetric pose of any likely layout, where the search below would stand still.
    store(nav.motion.quaternion, turned(IDENTITY, (0.3, 0.5, 0.7)))
    for iteration in range(16):
        if iteration % 4 == 0 and iteration < 8:
            _face_the_beacons(nav, model, heard)
        _refine(nav, model, heard, max(0.3 * 0.6**iteration, 2.0 * model.noise.sigma))
    return _fits(nav, model, heard)


@kernel
def _face_the_beacons(nav: NavState, model: RangeModel, heard: Round) -> None:
    """Turn, as if each receiver's axis were tied by a spring to the beacon that it heard."""
    attitude, position = quaternion(nav.motion.quaternion), vector(nav.motion.position_m)
    for _ in range(30):
        pull = ZERO
        for i in range(heard.count):
            sample = heard.ranges[i]
            facing = to_lab(attitude, vector(model.receiver_axis[sample.receiver]))
            towards = unit(subtract(vector(model.beacon_m[sample.beacon]), position))
            pull = add(pull, cross(facing, towards))
        attitude = turned(attitude, scale(pull, 1.5 / heard.count))
    store(nav.motion.quaternion, attitude)


@kernel
def _refine(nav: NavState, model: RangeModel, heard: Round, scale_m: float) -> None:
    """One damped Gauss-Newton step, with Cauchy weights so that echoes count for little."""
    forget(nav.kalman, POSITION, 3, 1.0)
    forget(nav.kalman, ATTITUDE, 3, 0.2)
    for i in range(heard.count):
        residual_m, _ = compare_range(nav, model, heard.ranges[i], 0.0)
        observe(nav.kalman, residual_m, scale_m**2 + residual_m**2, math.inf)
    apply_correction(nav)


@kernel
def _fits(nav: NavState, model: RangeModel, heard: Round) -> bool:
    fitting = beacons = beacon_mask = 0
    for i in range(heard.count):
        residual_m, _ = compare_range(nav, model, heard.ranges[i], 0.0)
        discard(nav.kalman)
        if abs(residual_m) < _FITTING_M + 3.0 * model.noise.sigma:
            fitting += 1
            beacons += 1 - (beacon_mask >> heard.ranges[i].beacon & 1)
            beacon_mask |= 1 << heard.ranges[i].beacon
    heard.fitting_mask = beacon_mask
    return beacons >= 3 and fitting >= max(9.0, _FITTING_SHARE * heard.count)
