"""The compiled arithmetic on short vectors, against NumPy, and on arrays that are not plain."""

import numpy as np
import pytest

from ptcbf_ros import vectors
from support import joint_qp

LOW, HIGH = np.array([-1.0, -2, 0]), np.array([1.0, 2, 3])
FORMS = {
    "list": list,
    "singles": lambda v: np.array(v, np.float32),
    "integers": lambda v: np.array(v, int),
    "swapped": lambda v: np.array(v, ">f8"),
    "strided": lambda v: np.repeat(np.array(v[::-1], float), 2)[::-2],
    "unaligned": lambda v: np.frombuffer(b" " + np.array(v, float).tobytes(), offset=1),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_sequence_of_numbers_reads_alike(form):
    vector = form([3, -4, 1])
    assert vectors.place_of(vector) == 3 - 4j
    assert vectors.clamped(vector, LOW, HIGH).tolist() == [1, -2, 1]
    assert list(vector) == [3, -4, 1]


def test_an_index_beyond_the_end_raises():
    with pytest.raises(IndexError):
        vectors.dot(np.ones(3), np.ones(2))


def test_nan_passes_for_nothing():
    vector = np.array([0, np.nan, 0])
    assert not vectors.is_zero(vector)
    assert not vectors.are_equal(vector, vector)
    assert vectors.first_beyond(vector, np.inf) == 1
    assert np.isnan([vectors.least(vector), vectors.clamped(vector, LOW, HIGH)[1]]).all()


def test_the_nearest_point_under_one_row_is_a_solvers():
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        u, a = random.normal(0, 2, 3), random.normal(size=3) * (random.random(3) < 0.8)
        bound = a @ np.clip(u, LOW, HIGH) + random.uniform(0.01, 3)
        rows = np.vstack([a, np.eye(3), -np.eye(3)]), np.array([bound, *LOW, *-HIGH])
        found, expected = vectors.onto_row(u, a, bound, LOW, HIGH), joint_qp.nearest(u, *rows)
        assert found is None if expected is None else found == pytest.approx(expected, abs=1e-7)
        outcomes.add(found is None)
    assert outcomes == {True, False}
