import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.errors import InputError
from sim import propagate
from tests.sim.reference import SPHERES, by_dop853

INERTIA = np.array(SPHERES.inertia_kg_m2)
THRUSTERS = SPHERES.positions_m, SPHERES.directions, SPHERES.forces_n
AT_REST = [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("seed", "inertia", "rate"),
    [(0, INERTIA, [0.3, -0.2, 0.5]), (1, np.diag([0.012, 0.02, 0.029]), [1.5, 1.0, -1.0])],
)
def test_two_minutes_of_tumbling_agree_with_dop853_within_a_micrometre(seed, inertia, rate):
    rng = np.random.default_rng(seed)
    pulses = np.column_stack(
        [rng.uniform(0, 120, 720), rng.integers(0, 12, 720), rng.integers(1, 61, 720) / 1000]
    )
    state = np.array([0.1, 0.2, 0.3, 0.01, 0, 0, *Rotation.random(rng=rng).as_quat(), *rate])
    final = propagate(4.3, inertia, *THRUSTERS, state, pulses, 120)
    expected = by_dop853(4.3, inertia, state, pulses, 120)
    print(f"position differs by {np.linalg.norm(final[:3] - expected[:3]):.1e} m")
    assert np.linalg.norm(final[:3] - expected[:3]) < 1e-6
    rotation = Rotation.from_quat(final[6:10]).as_matrix()
    np.testing.assert_allclose(rotation.ravel(), expected[6:15], atol=1e-6)


def test_coasting_conserves_momentum_and_energy():
    inertia = np.diag([0.012, 0.02, 0.029])

    def conserved(state):
        momentum = inertia @ state[10:]
        return [
            *state[3:6],
            *Rotation.from_quat(state[6:10]).apply(momentum),
            momentum @ state[10:],
        ]

    start = np.array([0, 0, 0, 0.01, 0.02, 0.03, 0, 0, 0, 1, 0.1, 1.0, 0.1])  # the unstable axis
    end = propagate(4.3, inertia, *THRUSTERS, start, [], 600)
    np.testing.assert_allclose(conserved(end), conserved(start), rtol=0, atol=1e-9)


def test_a_one_millisecond_pulse_is_exact():
    final = propagate(2, [1, 1, 1], [[0, 0, 0]], [[2, 0, 0]], [4], AT_REST, [[0.1234, 0, 0.001]], 1)
    assert final[3] == pytest.approx(0.002, rel=1e-12)
    assert final[0] == pytest.approx(0.002 * (1 - 0.1239), rel=1e-12)


@pytest.mark.parametrize("pulse", [[0, 12, 0.1], [0, 0.5, 0.1], [0, 0, -1], [np.nan, 0, 1], [0, 0]])
def test_a_bad_pulse_is_refused(pulse):
    with pytest.raises(InputError, match="pulses"):
        propagate(4.3, INERTIA, *THRUSTERS, AT_REST, [pulse], 1)
