"""Enclosures against the values at many points."""

import casadi as ca
import numpy as np
import pytest

from ptcbf_ros.bounds.columnwise import Columnwise
from ptcbf_ros.bounds.intervals import UnsupportedError, enclose
from ptcbf_ros.symbolic import Compiled

X, BOX = ca.SX.sym("x", 2), ca.SX.sym("box", 2, 2)
A, B = ca.vertsplit(X)
UNARY = "sin cos tan tanh sinh cosh exp log sqrt fabs atan asin acos erf sign".split()  # noqa: SIM905
SINGLE = [
    *(getattr(ca, name)(A) for name in UNARY),
    *(A + B, A - B, A * B, A / B, 1 / A, -A, -3 * A, 2 * A, A**2, A**1.5, A**-0.5, A**200),
    *(ca.fmin(A, B), ca.fmax(A, B), A <= B),
]
NESTED = [ca.sin(A * B) ** 3 - ca.exp(-(A**2)) / (2 + B), ca.fmax(1 / A, B) * ca.tan(B), A**-3]


@pytest.mark.parametrize("expression", SINGLE + NESTED, ids=str)
def test_an_enclosure_holds_every_value_and_shrinks_to_a_point(expression):
    bounds, value = (
        Compiled([ca.vec(BOX)], [enclose(expression, X, BOX)]),
        Compiled([X], [expression]),
    )
    random = np.random.default_rng(0)
    for _ in range(150):
        low = random.uniform(-4, 4, 2) * random.choice([0.2, 1])
        high = low + random.choice([0.01, 0.5, 7]) * random.random(2)
        values = value.many(np.vstack([low, high, random.uniform(low, high, (200, 2))]))
        lower, upper = bounds(np.concatenate([low, high]))
        assert not np.any((values < lower) | (values > upper))
    point = np.array([0.6, 0.9])
    assert bounds(np.tile(point, 2)) == pytest.approx([value(point)[0]] * 2, rel=1e-11)


@pytest.mark.parametrize("expression", SINGLE + NESTED, ids=str)
def test_numpy_and_casadi_evaluate_an_enclosure_alike(expression):
    parts = [ca.vec(BOX)], [enclose(expression, X, BOX)]
    low, width = np.random.default_rng(0).normal(size=(2, 300, 2))
    boxes = np.hstack([low, low + width**2])
    assert Columnwise(*parts).many(boxes) == pytest.approx(
        Compiled(*parts).many(boxes), rel=1e-9, abs=1e-9
    )


def test_rounding_goes_outwards():
    lower, upper = Compiled([ca.vec(BOX)], [enclose(A + B, X, BOX)])(np.array([1, 1e-17, 1, 1e-17]))
    assert lower <= 1 < upper


def test_an_operation_without_a_rule_is_named():
    with pytest.raises(UnsupportedError, match="atan2"):
        enclose(ca.atan2(A, B), X, BOX)
