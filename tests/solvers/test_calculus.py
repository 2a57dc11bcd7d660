"""The tape's derivatives and enclosures, and the bounds on them, against Pyomo's values."""

import random
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import LOT_MODELS, psi, scratch_model
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import lotproof
from lotproof.solvers.exact.enclosing import taylor
from lotproof.solvers.exact.enclosing.calculus import Calculus
from lotproof.solvers.exact.enclosing.functions import FUNCTIONS
from lotproof.solvers.exact.reading.columns import Hints
from lotproof.solvers.exact.reading.model import Reading
from lotproof.solvers.exact.searching.boxes import Axes, Boxes, split
from lotproof.studies.export import narrowed

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

EXPRESSIONS = [
    lambda x, y: x * y - x**3 + y**2 / 3,
    lambda x, y: (x + y) / (x - y),
    lambda x, y: (x * y) ** -2 + x**-3,
    lambda x, y: pyo.sqrt(x * y) + pyo.sqrt(x**2) * y,
    lambda x, y: pyo.log(x * x + y) * pyo.log10(y + 9),
    lambda x, y: pyo.exp(x * y / 4) - 2**y,
    lambda x, y: pyo.sin(3 * x) * pyo.cos(x * y) + pyo.tan(y / 3),
    lambda x, y: pyo.tanh(x - y) + pyo.atan(x * y) + pyo.sinh(x) - pyo.cosh(y),
    lambda x, y: lotproof.normal_loss(x * y) * x + 1 / lotproof.normal_loss(y),
]


def calculus_of(model):
    problem = Reading(model, Hints()).problem
    free = np.arange(len(problem.variables))
    logarithmic = problem.low > 0

    def value(point):
        for variable, x in zip(problem.variables, point, strict=True):
            variable.set_value(float(x), skip_validation=True)
        try:
            found = pyo.value(next(model.component_data_objects(pyo.Objective)), exception=False)
        except ZeroDivisionError:
            return np.nan
        return found if isinstance(found, float) else np.nan

    return problem, Calculus(problem, [problem.objective], free, logarithmic), value


def check_derivatives(calculus, value, point):
    def moved(step):
        return value(np.where(calculus.logarithmic, point * np.exp(step), point + step))

    enclosure, h = calculus.at(point[:, None]), 1e-4
    steps, size = np.eye(len(point)) * h, abs(value(point)) + 1
    gradient = [(moved(a) - moved(-a)) / (2 * h) for a in steps]
    hessian = [
        [(moved(a + b) - moved(a - b) - moved(b - a) + moved(-a - b)) / (4 * h * h) for a in steps]
        for b in steps
    ]
    assert enclosure.values[0].mean() == pytest.approx(value(point), rel=1e-11)
    assert enclosure.gradients[0].mean(axis=(1, 2)) == pytest.approx(
        gradient, rel=1e-5, abs=1e-8 * size
    )
    assert enclosure.hessians([0])[0].mean(axis=(2, 3)) == pytest.approx(
        np.array(hessian), rel=1e-4, abs=1e-6 * size
    )


def check_enclosures(problem, calculus, value, stream):
    """Returns how many points were compared."""
    compared = 0
    for _ in range(40):
        centre = stream.uniform(problem.low, problem.high)
        reach = (problem.high - problem.low) * 10 ** stream.uniform(-6, 0)
        low, high = (
            np.maximum(centre - reach, problem.low),
            np.minimum(centre + reach, problem.high),
        )
        over = calculus.over(low[:, None], high[:, None])
        for point in [low, high, *stream.uniform(low, high, (6, len(low)))]:
            if np.isnan(found := value(point)):
                assert not over.defined()[0][0]
                continue
            compared += 1
            assert over.defined()[1][0]
            assert over.values[0, 0, 0] <= found <= over.values[0, 1, 0]
            at = calculus.at(point[:, None]).outputs.mean(axis=(1, 2))
            known = np.isfinite(at)
            assert (over.outputs[known, 0, 0] <= at[known]).all()
            assert (at[known] <= over.outputs[known, 1, 0]).all()
    return compared


@pytest.mark.parametrize("expression", EXPRESSIONS)
@pytest.mark.parametrize("ends", [(-3, 3), (0.1, 3)])
def test_every_function(expression, ends):
    problem, calculus, value = calculus_of(scratch_model(expression, x=ends, y=ends))
    for point in ([0.7, 1.9], [2.3, 0.4], [-1.2, -0.5])[: 3 if ends[0] < 0 else 2]:
        check_derivatives(calculus, value, np.array(point))
    assert check_enclosures(problem, calculus, value, np.random.default_rng(0)) > 100


@pytest.mark.parametrize("model", LOT_MODELS)
def test_every_model(model):
    for instance in lotproof.generate(model, 2, seed=5):
        problem, calculus, value = calculus_of(narrowed(instance))
        check_derivatives(
            calculus,
            value,
            np.array([v.value for v in problem.variables]) * 0.9 + 0.01 * (problem.low == 0),
        )
        assert check_enclosures(problem, calculus, value, np.random.default_rng(1)) > 100


@pytest.mark.parametrize("k", [-40, -3, 0, 0.5, 3, 8, 15, 29])
def test_normal_loss_is_enclosed_far_into_the_tail(k):
    if k < 3:
        expected = psi(k)
    else:  # The defining integral, with the density at k taken out so that nothing cancels.
        integral = quad(lambda u: u * np.exp(-k * u - u * u / 2), 0, 20, epsabs=0, epsrel=1e-13)[0]
        expected = integral * np.exp(-k * k / 2) / np.sqrt(2 * np.pi)
    low, high = FUNCTIONS["normal_loss"](np.full((2, 1), float(k)))[:, 0]
    assert low <= expected <= high < low * (1 + 1e-10)


def test_overflow_and_zero_divisors_widen_an_enclosure():
    _, calculus, _ = calculus_of(
        scratch_model(lambda x, y: x**400 * y - 1 / y, x=(0, 100), y=(-1, 1))
    )
    over = calculus.over(np.array([[0.0, 90, 0], [-1, 0, 0]]), np.array([[1.0, 100, 0], [1, 1, 0]]))
    assert not np.isnan(over.outputs).any()
    assert (over.values[0, 0] == -np.inf).all()
    assert [list(flags) for flags in over.defined()] == [[False] * 3, [True, True, False]]


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_the_quadratic_bound_is_below_every_enclosed_quadratic(seed, count):
    stream = np.random.default_rng(seed)
    scales = 10 ** stream.uniform(-3, 3, count)
    root = stream.normal(size=(count, count))
    matrix = (root @ root.T - stream.choice([0, 1]) * np.eye(count)) * np.outer(scales, scales)
    radius = np.abs(matrix) * stream.choice([0, 0.2])
    gradient = stream.normal(size=count) * scales
    down, up = stream.random((2, count)) / scales * (stream.random((2, count)) > 0.2) * [[-1], [1]]
    with np.errstate(all="ignore"):
        (bound,) = taylor.second_order(
            np.zeros(1),
            np.stack([gradient, gradient], axis=1)[..., None],
            np.stack([matrix - radius, matrix + radius], axis=2)[..., None],
            down[:, None],
            up[:, None],
        )
    d = np.array([*product(*(np.linspace(a, b, 9) for a, b in zip(down, up, strict=True)))])
    worst = d @ gradient + (((d @ matrix) * d).sum(1) - ((abs(d) @ radius) * abs(d)).sum(1)) / 2
    assert -np.inf < bound <= worst.min()


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_a_split_loses_no_point_and_always_makes_progress(seed, halvings):
    stream = random.Random(seed)
    first = stream.choice([-50, 0, 1, 7])
    low = np.array([first, stream.choice([-1e6, 0, 1e-9])], dtype=float)
    high = np.array([first + stream.choice([1, 2, 90]), stream.choice([1e-8, 1, 1e9])], dtype=float)
    box = Boxes.of(low[:, None], high[:, None], 0)
    box.score[:, 0] = stream.random(), stream.random()
    with np.errstate(all="ignore"):
        pieces = split(box, Axes(np.array([[True], [False]]), low[:, None] > 0, False), halvings)
    assert len(pieces) > 1
    for n in range(first, int(high[0]) + 1):
        here = pieces[(pieces.low[0] <= n) & (n <= pieces.high[0])]
        assert [*sorted(here.low[1]), high[1]] == [low[1], *sorted(here.high[1])]
