"""The checker's intervals hold the values and slopes that mpmath finds."""

import itertools
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from claims import certificate, mp, value_of

from lotproof.solvers.checker import intervals
from lotproof.solvers.checker.algebra import ONE, derivative, variable
from lotproof.solvers.checker.certificate import read
from lotproof.solvers.checker.functions import FUNCTIONS
from lotproof.solvers.checker.integrals import Calculus

ENDS = [-1e300, -3.7, -0.1, -1e-200, 0.0, 5e-324, 1e-200, 0.3, 1.0, 1e200]
PAIRS = np.array(list(itertools.combinations_with_replacement(ENDS, 2))).T
TREES = [[name, "x"] for name in [*FUNCTIONS, "sqrt", "log10", "tan", "sinh", "cosh"]]
TREES += [["^", "x", p] for p in (2, 3, 7, 70, -1, -2, -3, 1.5, -0.5, "1/3")]


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def holds(ends, exact):
    return float(ends[0]) <= exact <= float(ends[1])


@pytest.mark.parametrize("b", [(0.1, 0.3), (-0.7, 0.0), (1e-200, 1e200), (-1e-200, 3.7), (0, 0)])
def test_arithmetic_is_rounded_outward(b):
    other = np.array(b, float)[:, None]
    for a in PAIRS.T:
        mine = a[:, None]
        for x, y in itertools.product(map(Fraction, a), map(Fraction, b)):
            assert holds(intervals.add(mine, other)[:, 0], x + y)
            assert holds(intervals.multiply(mine, other)[:, 0], x * y)
            assert not x or holds(intervals.reciprocal(mine)[:, 0], 1 / x)


@pytest.mark.parametrize("tree", TREES, ids=str)
def test_a_function_and_its_slope_are_enclosed(tree):
    node = (
        Calculus(read(certificate(tree, point={"x": 1}, bound=0, x=(None, None))))
        .problem()
        .objective
    )
    slope, stream = derivative(node, "x", {variable("x"): ONE}), Random(1)
    for _ in range(25):
        x, width = stream.uniform(-6, 9), stream.choice([0, 1e-9, 0.1, 5])
        over = intervals.Enclosure({"x": np.array([[x - width * stream.random()], [x + width]])})
        try:
            exact = value_of(tree, {"x": mp.mpf(x)})
        except ArithmeticError:
            assert not np.all(over.is_continuous(node))
            continue
        rise = (value_of(tree, {"x": mp.mpf(x) + 1e-40}) - exact) * mp.mpf(1e-40) ** -1
        low, high = over(node)[:, 0]
        assert low <= exact <= high and (width or high - low <= 1e-13 * abs(exact))
        assert over(slope)[0, 0] - 1e-30 <= rise <= over(slope)[1, 0] + 1e-30
