"""Tune the estimator from the settings, before the run."""

import numpy as np

from flight.compiled.records import assign
from flight.config.settings import FlightConfig
from flight.navigation import state
from flight.navigation.estimator import Estimator
from flight.navigation.isolation import NO_TWIN
from flight.navigation.ranges import describe_ranging
from flight.navigation.strengths import OPENING_DELAY, STRENGTH

# The longest that a sample takes to arrive: an echo's flight, a filter, and a USB port's batching.
_SAMPLE_DELAY_S = 0.05
_OPENING_DELAY_SIGMA_S = 0.002


def reset_estimator(estimator: Estimator, config: FlightConfig) -> None:
    inertial, ranging, planar = config.vehicle.inertial, config.ranging, config.planar
    uses_ranging = config.navigation.sensor == "ranging"
    gyro_density = _density(inertial.gyro_noise_rad_s, inertial.gyro_step_rad_s, config)
    late_s = 0.0 if uses_ranging else config.mocap.latency_s + 0.02
    estimator.wait_s = max(_SAMPLE_DELAY_S, late_s)
    assign(
        estimator.fixes,
        uses_ranging=uses_ranging,
        planar=planar,
        has_gyro=inertial.gyro,
        calibration_sigma=ranging.calibration_sigma,
        survey_sigma_m=ranging.survey_sigma_m,
        lost_after_s=config.navigation.lost_after_s or (5.0 if uses_ranging else 0.5),
        lost=True,
    )
    assign(
        estimator.backlog,
        valve_lag_us=round(1e6 * config.vehicle.valves.lag_s),
        inertial_delay_us=round(1e6 * inertial.delay_s),
    )
    assign(
        estimator.gyros,
        present=inertial.gyro,
        noise_density=gyro_density,
        range_rad_s=inertial.gyro_range_rad_s,
    )
    assign(
        estimator.fixes.poses,
        position_noise_m=config.mocap.position_noise_m,
        attitude_noise_rad=config.mocap.attitude_noise_rad,
        centre_of_mass_m=config.vehicle.centre_of_mass_m,
        last_us=-(10**9),
    )
    if uses_ranging:
        describe_ranging(estimator.fixes.ranges, config)
    # In free flight only air currents disturb a craft. On a table, tilt and drag keep changing.
    unrest = config.navigation.disturbance_scale**2
    assign(
        estimator.noise,
        velocity=unrest * (1e-4 if planar else 3e-6) ** 2,
        rate=unrest * (1e-3 if planar else 1e-4) ** 2,
        disturbance=unrest * (2e-4 if planar else 2e-7) ** 2,
        yaw_disturbance=unrest * 1e-3**2 if planar else 0.0,
        gyro_bias=inertial.gyro_walk_rad_s_per_root_s**2,
        beacon_bias_per_m=0.2 * ranging.survey_sigma_m**2,
    )

    nav = estimator.nav
    nav.motion.quaternion[3] = 1.0
    nav.kalman.states = (
        state.BEACON_BIAS + len(ranging.beacon) if uses_ranging else state.CALIBRATION
    )
    sigma = np.zeros(state.CALIBRATION)
    sigma[state.RATE : state.RATE + 3] = [0, 0, 1] if planar else 1
    sigma[state.GYRO_BIAS : state.GYRO_BIAS + 3] = inertial.gyro_bias_rad_s
    sigma[state.DISTURBANCE :] = [5e-3, 5e-3, 0, 5e-3] if planar else [1e-5, 1e-5, 1e-5, 0]
    assign(nav.kalman, covariance=np.diag(sigma**2))
    estimator.isolation.twin[:] = NO_TWIN
    _reset_strengths(estimator, config, gyro_density)


def _reset_strengths(estimator: Estimator, config: FlightConfig, gyro_density: float) -> None:
    inertial, count = config.vehicle.inertial, len(config.vehicle.thruster)
    assign(
        estimator.firing.specs,
        accelerometer=inertial.accelerometer,
        gyro=inertial.gyro,
        accel_noise_density=_density(inertial.accel_noise_m_s2, inertial.accel_step_m_s2, config),
        gyro_noise_density=gyro_density,
        accel_range_m_s2=config.vehicle.accel_range_m_s2,
        gyro_range_rad_s=inertial.gyro_range_rad_s,
    )
    sigma = np.full(STRENGTH + count, config.vehicle.valves.strength_sigma)
    sigma[:OPENING_DELAY], sigma[OPENING_DELAY] = inertial.accel_bias_m_s2, _OPENING_DELAY_SIGMA_S
    assign(estimator.strengths, states=len(sigma), covariance=np.diag(sigma**2))


def _density(noise: float, step: float, config: FlightConfig) -> float:
    return (noise**2 + step**2 / 12) / config.vehicle.inertial.sample_rate_hz
