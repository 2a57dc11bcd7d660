"""The checker's intervals hold the values and slopes that mpmath finds."""

import itertools
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from claims import certificate, mp, value_of

from lotproof.solvers.checker import boxes, intervals, steering
from lotproof.solvers.checker.algebra import ONE, derivative, variable
from lotproof.solvers.checker.certificate import read
from lotproof.solvers.checker.functions import FUNCTIONS
from lotproof.solvers.checker.integrals import Calculus

ENDS = [-1e300, -3.7, -0.1, -1e-200, 0.0, 5e-324, 1e-200, 0.3, 1.0, 1e200]
PAIRS = np.array(list(itertools.combinations_with_replacement(ENDS, 2))).T
TREES = [[name, "x"] for name in [*FUNCTIONS, "sqrt", "log10", "tan", "sinh", "cosh"]]
TREES += [["^", "x", p] for p in (2, 3, 7, 66, -1, -2, -3, 1.5, -0.5, "1/3")]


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


def examiner_of(objective, rows, shared=(), **ranges):
    claim = {"point": dict.fromkeys(ranges, 1), "value": 0, "bound": 0}
    problem = Calculus(read(certificate(objective, rows, **claim, **ranges))).problem()
    return boxes.Examiner(problem, shared)


@pytest.mark.parametrize("is_misled", [False, True])
@pytest.mark.parametrize("shared", [(), ("x",)])
def test_a_floor_lies_below_every_feasible_point_of_its_box(monkeypatch, shared, is_misled):
    stream = np.random.default_rng(1)
    if is_misled:
        monkeypatch.setattr(steering, "multipliers", lambda *a: stream.normal(0, 2, a[3].shape))
        monkeypatch.setattr(steering, "centres", lambda b, _: stream.normal(b[0], b[1] - b[0]))
    cost = ["+", ["sin", ["*", 3, "x", "z"]], ["/", ["^", "z", 2], "x"], ["neg", ["^", "x", 2]]]
    examiner = examiner_of(cost, [["<=", ["*", "x", "z"], 0.5]], shared, x=(0.5, 3), z=(-2, 2))
    examiner.count = 10**9  # So that second derivatives are used.
    low = stream.uniform([[0.5], [-2]], [[2.5], [1.5]], (2, 1000))
    given = np.array([low, low + 10 ** stream.uniform(-2, -0.3, low.shape)])
    floors = examiner.examine(given).floors
    for share in itertools.product((0, 0.5, 1), repeat=2):
        x, z = given[0] + np.array(share)[:, None] * (given[1] - given[0])
        along = np.log(x / given[0, 0]) / np.log(given[1, 0] / given[0, 0])
        floor = floors[0] * (1 - along) + floors[-1] * along
        assert ((floor <= np.sin(3 * x * z) + z * z / x - x * x + 1e-12) | (x * z > 0.5)).all()


def test_a_face_holds_an_end_that_is_no_double():
    examiner = examiner_of(["-", "x", "z"], [], x=(0.1, 1), z=(-1, 0.3))
    x, z = examiner.examine(examiner.root).boxes[..., 0].T
    assert holds(x, Fraction(1, 10)) and holds(z, Fraction(3, 10)) and np.ptp(x) < 1e-15
