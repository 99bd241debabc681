"""Watch navigation and its sensors."""

from flight.compiled.kernels import kernel
from flight.compiled.records import Record
from flight.faults import Fault, report
from flight.maths import norm, vector
from flight.messages import Telemetry
from flight.navigation.estimator import Estimator
from flight.navigation.fixes import Fixes
from flight.navigation.kalman import sigmas
from flight.navigation.state import GYRO_BIAS

_SETTLED_M_S = 0.005
_BEACON_PATIENCE_S = 8.0
_RECKONING_S = 20.0  # the longest to fly on with no fix,
_RECKONING_M = 0.02  # and the most doubt (1 sigma) in doing so
_BLIND_M = 0.15  # with more doubt than this, thrust is as likely to harm as to help
_BUMP_M_S = 0.001


class SensorWatch(Record):
    gyro_bias_limit_rad_s: float
    settled_start: int  # which of the filter's starts has settled
    lost: bool
    given_up: bool
    beacons_reported: int  # a bit for each
    gyro_bias_reported: bool
    gyro_saturated_s: float


@kernel
def watch_navigation(watch: SensorWatch, estimator: Estimator, telemetry: Telemetry) -> bool:
    """Return whether the estimate is good enough to steer by."""
    fixes = estimator.fixes
    # A fresh start says where the craft is, but not yet how it moves.
    if not fixes.lost and norm(vector(telemetry.velocity_sigma_m_s)) < _SETTLED_M_S:
        watch.settled_start = fixes.starts
    if watch.settled_start == 0:
        return False
    silent_s, doubt_m = estimator.nav.t_s - fixes.fix_s, norm(vector(telemetry.position_sigma_m))
    if fixes.lost != watch.lost:
        fault = Fault.NAVIGATION_LOST if fixes.lost else Fault.NAVIGATION_REGAINED
        report(telemetry, fault.value, -1, silent_s)
        watch.lost = fixes.lost
    if fixes.lost and not watch.given_up and (silent_s > _RECKONING_S or doubt_m > _RECKONING_M):
        report(telemetry, Fault.NAVIGATION_NOT_REGAINED.value, -1, silent_s)
        watch.given_up = True
    if fixes.uses_ranging and silent_s < 1.5:
        _watch_beacons(watch, fixes, telemetry)
    _watch_inertial(watch, estimator, telemetry)
    return watch.settled_start == fixes.starts and not (fixes.lost and doubt_m > _BLIND_M)


@kernel
def _watch_beacons(watch: SensorWatch, fixes: Fixes, telemetry: Telemetry) -> None:
    """One beacon against the others, so that a loss of all is not blamed on each."""
    for beacon in range(fixes.ranges.beacons):
        behind_s = fixes.fix_s - fixes.beacon_accepted_s[beacon]
        if behind_s <= _BEACON_PATIENCE_S or watch.beacons_reported >> beacon & 1:
            continue
        watch.beacons_reported |= 1 << beacon
        heard = fixes.fix_s - fixes.beacon_heard_s[beacon] < _BEACON_PATIENCE_S / 2
        fault = Fault.BEACON_MOVED if heard else Fault.BEACON_SILENT
        report(telemetry, fault.value, beacon, behind_s)


@kernel
def _watch_inertial(watch: SensorWatch, estimator: Estimator, telemetry: Telemetry) -> None:
    if estimator.gyros.saturated:
        if telemetry.t_s - watch.gyro_saturated_s > 10.0:
            report(telemetry, Fault.GYRO_SATURATED.value, -1, estimator.gyros.range_rad_s)
        watch.gyro_saturated_s, estimator.gyros.saturated = telemetry.t_s, False
    bias_rad_s = norm(vector(estimator.nav.gyro_bias_rad_s))
    doubt_rad_s = norm(sigmas(estimator.nav.kalman, GYRO_BIAS))
    if (
        bias_rad_s > watch.gyro_bias_limit_rad_s + 4.0 * doubt_rad_s
        and not watch.gyro_bias_reported
    ):
        report(telemetry, Fault.GYRO_BIAS.value, -1, bias_rad_s)
        watch.gyro_bias_reported = True
    if estimator.isolation.bump_m_s > _BUMP_M_S:
        report(telemetry, Fault.BUMP.value, -1, estimator.isolation.bump_m_s)
    estimator.isolation.bump_m_s = 0.0
