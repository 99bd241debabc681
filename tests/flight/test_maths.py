import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from flight import maths
from sim import geometry

vectors = st.tuples(*[st.floats(-1.8, 1.8)] * 3)


def quaternion(rotation_vector):
    return tuple(Rotation.from_rotvec(rotation_vector).as_quat())


@given(vectors, vectors)
def test_both_sides_rotate_as_scipy_does(attitude, body):
    expected, q = Rotation.from_rotvec(attitude).apply(body), quaternion(attitude)
    np.testing.assert_allclose(maths.to_lab(q, body), expected, atol=1e-12)
    np.testing.assert_allclose(maths.to_body(q, tuple(expected)), body, atol=1e-12)
    np.testing.assert_allclose(np.array(geometry.rotation_matrix(q)) @ body, expected, atol=1e-12)


@given(vectors, vectors)
def test_turning_about_a_lab_axis(attitude, turn):
    expected = Rotation.from_rotvec(turn) * Rotation.from_rotvec(attitude)
    assert Rotation.from_quat(maths.turned(quaternion(attitude), turn)).approx_equal(expected)
    found = maths.rotation_between(quaternion(attitude), tuple(-expected.as_quat()))
    np.testing.assert_allclose(found, turn, atol=1e-9)
