"""The public functions and their enclosures against mpmath, and the models that need them."""

import math
import random

import mpmath as mp
import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import scratch_model
from scipy.optimize import minimize, minimize_scalar

import lotproof
from lotproof import models
from lotproof.models import (
    Decision,
    LotModel,
    ceil,
    expm1,
    exprel,
    floor,
    log,
    log1p,
    maximum,
    minimum,
    normal_loss2,
    sqrt,
    where,
    worst_case_loss,
)
from lotproof.solvers.exact.enclosing.functions import FUNCTIONS, named

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
mp.mp.dps = 120


def moment(first, order):
    """A derivative of (eˣ − 1)/x, or of (eˣ − 1 − x)/x², as a hypergeometric function."""
    return lambda x: mp.beta(order + 1, first) * mp.hyp1f1(order + 1, order + first + 1, x)


TRUE = {
    "expm1": mp.expm1,
    "log1p": mp.log1p,
    "exprel": lambda x: mp.expm1(x) / x if x else mp.mpf(1),
    "exprel2": lambda x: (mp.expm1(x) - x) / x**2 if x else mp.mpf(0.5),
    **{f"exprel{'2' * (n - 1)}" + "'" * j: moment(n, j) for n in (1, 2) for j in (1, 2)},
    "xlogx": lambda x: x * mp.log(x) if x else mp.mpf(0),
    "normal_pdf": mp.npdf,
    "normal_cdf": mp.ncdf,
    "normal_tail": lambda k: mp.ncdf(-k),
    "normal_loss": lambda k: mp.npdf(k) - k * mp.ncdf(-k),
    "normal_loss2": lambda k: ((k * k + 1) * mp.ncdf(-k) - k * mp.npdf(k)) / 2,
    "worst_case_loss": lambda k: (mp.sqrt(1 + k * k) - k) / 2,
    "worst_case_tail": lambda k: (1 - k / mp.sqrt(1 + k * k)) / 2,
}


def arguments(name, count):
    stream = random.Random(name)
    sizes = [0, 1, 4, 29.9, 30.1, 700, 1e9, *(10 ** stream.uniform(-12, 3) for _ in range(count))]
    sizes += [stream.uniform(0, 35) for _ in range(count)]
    least = {"log1p": -1 + 1e-12, "xlogx": 0}.get(name, -math.inf)
    return sorted(x for size in sizes for x in (size, -size) if x >= least)


@pytest.mark.parametrize(
    "name", sorted(k for k in TRUE if k in FUNCTIONS or k.startswith("exprel"))
)
def test_an_enclosure_holds_the_true_value_and_is_narrow(name):
    xs = arguments(name, 60)
    true = [TRUE[name](mp.mpf(x)) for x in xs]
    for (low, high), x, value in zip(
        named(name)(np.array([xs, xs], float)).T, xs, true, strict=True
    ):
        assert not low > value and not high < value, x
        if abs(x) < 8:
            assert high - low <= 1e-10 * abs(value), x
    stream = random.Random(0)
    for _ in range(200):
        i, j = sorted(stream.sample(range(len(xs)), 2))
        low, high = named(name)(np.array([[xs[i]], [xs[j]]], float))[:, 0]
        assert not low > min(true[i : j + 1]) and not high < max(true[i : j + 1])


@pytest.mark.parametrize("name", sorted(TRUE.keys() & {*models.__all__}))
def test_a_function_of_a_number_an_array_and_an_expression(name):
    function, xs = getattr(models, name), [x for x in arguments(name, 15) if abs(x) < 12]
    true = pytest.approx([float(TRUE[name](mp.mpf(x))) for x in xs], rel=1e-10, abs=0)
    x = scratch_model(lambda x: x, x=(None, None)).x
    assert [function(each) for each in xs] == true and [*function(np.array(xs, float))] == true
    assert [x.set_value(each) or pyo.value(function(x)) for each in xs] == true


def test_steps_and_cases_of_numbers_and_arrays():
    x = np.array([-1.5, 2.0, 2.5])
    for function, expected in (
        (ceil, [-1, 2, 3]),
        (floor, [-2, 2, 2]),
        (lambda x: minimum(x, 2), [-1.5, 2, 2]),
        (lambda x: maximum(0, x), [0, 2, 2.5]),
        (lambda x: where(x <= 2, 7, x), [7, 7, 2.5]),
    ):
        assert [*function(x)] == [*map(function, x.tolist())] == expected


def solved(cost, **decisions):
    parts = {
        "model": "mine",
        "decisions": lambda _: decisions,
        "costs": lambda _, x: {"all": cost(*(getattr(x, name) for name in decisions))},
        "__module__": __name__,
    }
    return lotproof.solve(type("Mine", (LotModel,), parts)(), time_limit=120)


def least(function, *start):
    found = minimize(lambda x: float(function(*x)), start, method="Nelder-Mead", tol=1e-12)
    return found.fun


def assert_proved(result, optimum):
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-8))
    assert result.lower_bound <= optimum + 2e-9 * abs(optimum)


LOT, CYCLE, FACTOR = Decision.positive(100), Decision.positive(0.3), Decision.safety_factor()


@pytest.mark.parametrize("loss", [worst_case_loss, lambda k: (sqrt(1 + k**2) - k) / 2])
def test_scarfs_bound(loss):
    result = solved(
        lambda Q, k: 600 / Q * (200 + 700 * loss(k)) + 20 * (Q / 2 + 14 * k), Q=LOT, k=FACTOR
    )
    assert_proved(result, 3129.071824)


@pytest.mark.parametrize(
    "stock",
    [lambda T: (exprel(1e-6 * T) - 1) * 1e6, lambda T: (expm1(1e-6 * T) - 1e-6 * T) / T * 1e12],
)
def test_a_deteriorating_item_with_a_tiny_rate(stock):
    optimum = least(lambda T: 100 / T + 2000 * T * TRUE["exprel2"](mp.mpf(1e-6) * T), 0.3)
    assert_proved(solved(lambda T: 100 / T + 2000 * stock(T), T=CYCLE), optimum)


def test_hills_geometric_shipments_from_a_factor_of_1():
    def cost(Q, factor, n):
        def total(rate):
            return n * exprel(n * rate) / exprel(rate)

        q, squares = Q / total(log(factor)), total(2 * log(factor))
        return (400 + 25 * n) * 1000 / Q + 1.25 * q + 1.375 * Q + q * q * squares / (2 * Q)

    def by_sizes(n):
        def at(q, factor):
            sizes = q * factor ** np.arange(n)
            Q = sizes.sum()
            return (400 + 25 * n) * 1000 / Q + 1.25 * q + 1.375 * Q + sizes @ sizes / (2 * Q)

        return least(at, 30, 2)

    result = solved(cost, Q=LOT, factor=Decision(1, 3.2), n=Decision(1, 1000, integer=True))
    assert_proved(result, by_sizes(4))
    assert result.cost == pytest.approx(1814.409, abs=5e-4)


def test_the_exact_cost_of_continuous_review():
    def cost(Q, k, loss=normal_loss2):
        backorders = 43**2 / Q * (loss(k) - loss(k + Q / 43))
        return 8 * 1300 / Q + 0.225 * (Q / 2 + 43 * k) + 7.725 * backorders

    optimum = least(lambda Q, k: cost(Q, k, TRUE["normal_loss2"]), 300, 0.5)
    assert_proved(solved(cost, Q=LOT, k=FACTOR), optimum)


@pytest.mark.parametrize("credit", [0.1, 0.3])
def test_goyals_trade_credit(credit):
    def cost(T):
        late = (3000 * (T - credit) ** 2 - 2000 * credit**2) / (2 * T)
        return 100 / T + 2000 * T + where(credit >= T, -2000 * (credit - T / 2), late)

    if credit == 0.1:  # The closed form of each case, at the optimum that lies in it.
        optimum = 2 * math.sqrt((100 + 500 * credit**2) * 3500) - 3000 * credit
    else:
        optimum = 2 * math.sqrt(100 * 3000) - 2000 * credit
    assert_proved(solved(cost, T=CYCLE), optimum)


@pytest.mark.parametrize("truck", [70, 70.3, 0.1, 1e4])
def test_a_cost_per_truck_load(truck):
    def with_trucks(n):
        Q = min(math.sqrt(1000 * (50 + 130 * n) / 1.5), n * truck)
        return 1000 * (50 + 130 * n) / Q + 1.5 * Q

    result = solved(lambda Q: 1000 / Q * (50 + 130 * ceil(Q / truck)) + 1.5 * Q, Q=LOT)
    assert_proved(result, min(map(with_trucks, range(1, 5000))))


def test_porteuss_defects():
    def cost(Q, q, good=lambda Q, q: -expm1(Q * log1p(-q)), log=log):
        return 1e5 / Q + 4 * Q + 25_000 * (1 - (1 - q) * good(Q, q) / (q * Q)) + 30 * log(4e-4 / q)

    optimum = least(
        lambda Q, y: cost(Q, mp.exp(y), lambda Q, q: 1 - (1 - q) ** Q, mp.log), 150, -11
    )
    chance = Decision(0, 4e-4, search=(4e-13, 4e-4))
    assert_proved(solved(cost, Q=LOT, q=chance), optimum)
    assert_proved(
        solved(lambda Q, q: cost(Q, q, lambda Q, q: 1 - (1 - q) ** Q), Q=LOT, q=chance), optimum
    )


@pytest.mark.parametrize(
    ("cost", "optimum"),
    [
        (lambda x: x * log(x), -1 / math.e),
        (lambda x: x * (log(x) + 1), -(math.e**-2)),
        (lambda x: x * log(x) + (1 - x) * log(1 - x), -math.log(2)),
    ],
)
def test_x_log_x_from_zero(cost, optimum):
    assert_proved(solved(cost, x=Decision(0, 1)), optimum)


@pytest.mark.parametrize(
    ("cost", "ends", "optimum"),
    [
        (lambda x: 5 + maximum(x - 2, 4 - 2 * x), (0, 9), 5),
        (lambda x: minimum((x - 1) ** 2 + 3, (x - 6) ** 2 + 2), (0, 9), 2),
        (lambda x: where(x <= 3, 9 - x, 1 + x), (0, 9), 4),  # Approached from above 3.
        (lambda x: where(x <= 3, 9 - x, 1 + x), (0, 3), 6),  # The cheap case cannot be reached.
        (lambda x: where(x < 3, 1, 9), (3, 9), 9),
        (lambda x: 1 + floor(x / 100), (300, 900), 4),
        (lambda x: 9 - ceil(x / 100), (0, 300), 6),
        (lambda x: where(x >= 2, 1 + (x - 2) ** 1.5, 3 + log(2 - x) ** 2), (0, 9), 1),
        (lambda x: pyo.Expr_if(pyo.inequality(2, x, 3), x, 7), (0, 9), 2),
    ],
)
def test_jumps_and_corners(cost, ends, optimum):
    assert_proved(lotproof.solve(scratch_model(cost, x=ends)), optimum)


def test_cases_of_an_integer():
    assert_proved(lotproof.solve(scratch_model(lambda n: where(n <= 3, 9 - n, 1 + n), n=(0, 9))), 5)
    assert_proved(lotproof.solve(scratch_model(lambda n: where(n == 4, 1, 2 + n), n=(0, 9))), 1)


def test_a_case_that_does_not_apply_may_be_undefined():
    result = solved(lambda T: 1 / T + T + where(T >= 2, sqrt(T - 2), log(3 - T) / 9), T=CYCLE)
    found = minimize_scalar(lambda T: 1 / T + T + math.log(3 - T) / 9, bounds=(0.1, 2))
    assert_proved(result, found.fun)


@pytest.mark.parametrize(
    ("cost", "bounds", "optimum"),
    [
        (lambda x: 6000 / x + 1.5 * x, {"x": (0, None)}, math.sqrt(36000)),
        (lambda x: x**4 - 4 * x**3 + 30, {"x": (None, None)}, 3),
        (lambda x: x - log(x), {"x": (None, None)}, 1),
        (
            lambda x, n: (25_000 + 400_000 / n) / x + x * (2 + n),
            {"x": (0, None), "n": (1, None)},
            min(2 * math.sqrt((25_000 + 400_000 / n) * (2 + n)) for n in range(1, 99)),
        ),
    ],
)
def test_variables_with_no_bound(cost, bounds, optimum):
    assert_proved(lotproof.solve(scratch_model(cost, **bounds)), optimum)


@pytest.mark.parametrize(
    ("cost", "bounds", "words"),
    [
        (lambda x: 5 - log(x), {"x": (1, None)}, "keeps improving as x grows"),
        (lambda x: 1 / (x - 2), {"x": (0, 5)}, "1/(x - 2) is singular where x is about 2"),
        (
            lambda x, k: 9 / x + x + k + 9 * (normal_loss2(k) - normal_loss2(k + x)) / x,
            {"x": (1e-9, 1e9), "k": (-1e9, 1e9)},
            "Only wide ranges stop the proof",
        ),
    ],
)
def test_a_stalled_proof_names_its_cause(cost, bounds, words):
    result = lotproof.solve(scratch_model(cost, **bounds), time_limit=1.5)
    assert result.status == "feasible" and words in result.warnings[0]
