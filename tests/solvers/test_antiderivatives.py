"""Enclosures of integrals, sums and losses hold the truth, which mpmath or the price gives."""

import random

import mpmath as mp
import numpy as np
import pytest

import lotproof
from lotproof.solvers.exact.enclosing.calculus import Calculus
from lotproof.solvers.exact.enclosing.tape import enclosure_of
from lotproof.solvers.exact.reading.algebra import Algebra, moment_kind, scale, single
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.reading.specials import (
    Antiderivative,
    Loss,
    PartialSums,
    Smooth,
    shape_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def assert_encloses(kind, true, xs, width=1e-10):
    """At each x and between any two; and narrowly, where x is modest."""
    with mp.workdps(60):
        xs = sorted(xs)
        values = [true(mp.mpf(x)) for x in xs]
    pairs = [(i, j) for j in range(len(xs)) for i in range(j + 1)]
    found = enclosure_of(kind)(np.array([[xs[i], xs[j]] for i, j in pairs], float).T)
    for (i, j), (low, high) in zip(pairs, found.T.tolist(), strict=True):
        assert low <= min(values[i : j + 1]) and max(values[i : j + 1]) <= high, (xs[i], xs[j])
        if i == j and 1e-3 < abs(xs[i]) < 12:
            assert high - low <= width * max(abs(values[i]), 1e-2), xs[i]


def antiderivative(make):
    algebra = Algebra()
    return Antiderivative(shape_of(algebra, make(algebra, single(algebra.variable(False)))))


def root(s, p):
    return {((atom, p),): 1.0 for ((atom, _),) in s}


POSITIVE = [0, 1e-40, 1e-9, 0.013, 0.5, 1, 1.7, 3.3, 6.2, 11, 47, 300]
BOTH = [*POSITIVE, *(-x for x in POSITIVE[1:])]


@pytest.mark.parametrize(
    ("make", "true", "xs"),
    [
        (
            lambda a, s: a.multiply(s, a.apply("exp", s)),
            lambda x: x * x / 2 * mp.hyp1f1(2, 3, x),
            BOTH,
        ),
        (lambda a, s: a.apply("cos", scale(s, 2)), lambda x: mp.sin(2 * x) / 2, BOTH),
        (
            lambda a, s: a.apply("normal_pdf", scale(s, 90)),
            lambda x: mp.erf(90 * x / mp.sqrt(2)) / 180,
            BOTH,
        ),
        (
            lambda a, s: a.multiply(root(s, -0.5), a.apply("exp", scale(root(s, 0.5), -1))),
            lambda x: -2 * mp.expm1(-mp.sqrt(x)),
            POSITIVE,
        ),
        (
            lambda a, s: a.apply(antiderivative(lambda b, u: root(u, 0.25)), s),
            lambda x: x**2.25 / 1.25 / 2.25,
            POSITIVE,
        ),
    ],
)
def test_a_table(make, true, xs):
    assert_encloses(antiderivative(make), true, xs, width=2e-9)


def test_a_table_claims_nothing_beyond_a_pole():
    function = antiderivative(lambda a, s: a.power({(): 1.0} | scale(s, -0.3), -2))
    x = np.array([[3.0, 3.0, 4.0], [3.0, 3.4, 5.0]])
    assert enclosure_of(function)(x)[1].tolist() == [pytest.approx(30), np.inf, np.inf]
    assert enclosure_of(Smooth(function, 1))(x)[0].tolist() == [1, -1, -1]


@pytest.mark.parametrize(("k", "less"), [(0, None), (3, None), (10, None), (0, 1), (4, 5), (2, 10)])
def test_a_moment_of_the_exponential(k, less):
    def moment(j, x):
        return 0 if j is None else mp.hyp1f1(j + 1, j + 2, x) / (j + 1)

    edges = [sign * x for sign in (1, -1) for x in (4, 4.01, 6.25, 6.26, 12.5, 12.51)]
    assert_encloses(moment_kind(k, less), lambda x: moment(k, x) - moment(less, x), BOTH + edges)


@pytest.mark.parametrize("shape", [0.4, 1, 2.7])
def test_the_gamma_loss(shape):
    def tail(x, k=shape):
        return mp.gammainc(k, max(x, 0), regularized=True)

    def density(x):
        return x ** (mp.mpf(shape) - 1) * mp.exp(-x) / mp.gamma(shape) if x > 0 else 0

    truths = lambda x: shape * tail(x, mp.mpf(shape) + 1) - x * tail(x), tail, density
    for order, true in enumerate(truths):
        assert_encloses(Loss("gamma", shape, order), true, BOTH[1:])


def test_the_poisson_loss_and_partial_sums():
    def mean_of(f):
        return lambda x: (
            mp.fsum(f(n - x) * mp.mpf(3) ** n / mp.factorial(n) for n in range(400)) / mp.e**3
        )

    assert_encloses(Loss("poisson", 3), mean_of(lambda d: max(d, 0)), [-2, 0, 0.5, 1, 6.2, 47])
    assert_encloses(Loss("poisson", 3, 1), mean_of(lambda d: d > 0), [-2.5, 0.5, 1.5, 6.2])
    terms, xs = (3.0, -5.0, 0.25, 4.0), [-3, -1, -0.5, 0, 0.25, 1, 1.5, 2.5, 3, 4]

    def line(x):
        return sum(term * min(max(x + 1 - j, 0), 1) for j, term in enumerate(terms))

    assert_encloses(PartialSums(-1, terms), line, xs)
    slope = lambda x: (line(x + 0.01) - line(x)) / 0.01  # noqa: E731
    assert_encloses(
        PartialSums(-1, terms, 1), lambda x: round(slope(x), 9), [-2.5, -0.5, 0.5, 2.5, 3.5]
    )


FORMULAS = [
    "integral((2 + t) * exp(-0.3 * t) * integral(exp(0.4 * (u^0.5 - t^0.5)), u, t, x), t, 0, x)",
    "integral(t^(-0.5) * integral((1 + u) * exp(0.2 * u^1.5), u, t, x), t, 0, y)",
    "integral((1 + t) * (y - t) / (1 + 0.2 * (y - t)) * exp(-0.1 * t), t, x, y)",
    "integral(t^2 * (exp(y * (x - t)) - 1) / y, t, 0, x)",
    "integral((exp(y * (x - t)) - 1) / y * exp(-0.1 * t), t, 0.5, x)",
    "integral(t^3 * exp((y - 1.5) * t), t, x, 2)",
    "integral(t * exp(-y * t^1.5), t, 0.2, x) + integral(1 / (1 + y * t), t, 0, x)",
    "integral((4 - t) * log((4 - t) / (4 - x)) + ((5 - t) / (5 - y))^0.3, t, 0, x)",
    "integral(exp(t) / t, t, x, y) + integral((t - 0.1)^(-0.3), t, 0.1, x + 0.1)",
    "expect(exp(-(t - 2)^2 * 40) * (t - x), t, triangular(0, y, 2 * y + 1))",
    "sum(x * j + 1 / (j + 1) + log(y + j), j, n - 1, 2 * n) + sum(j * y, j, n, 6 - n)",
    "poisson_loss(n, 3 * x) + poisson_loss(2.5, y) + gamma_loss(x, 2.7, y)",
    "(exp((y - 1.5) * x) - 1) / (y - 1.5) + log(x / y) / (x - y) + log(x / 2) / (4 - 2 * x)",
    "(6 - 2 * x) * y * exp(x) + (6 - 2 * x) * (y + (6 - 2 * x) * n) / y",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_normal_form_encloses_the_price_and_its_differences(formula):
    span = {"low": 0.1, "high": 3}
    ranges = {"x": span, "y": span, "n": {"low": 1, "high": 5, "integer": True}}
    instance = lotproof.load(
        {"model": "formulas", "decisions": ranges, "costs": {"all": f"{formula} + x + y + n"}}
    )
    reading = read_model(lotproof.build(instance), ())
    problem, stream = reading.problem, random.Random(formula)
    assert not reading.doubts
    names, free = [*map(problem.name, range(3))], np.arange(3)
    calculus = Calculus(problem, [problem.objective], free, np.zeros(3, dtype=bool))
    for _ in range(1 if formula.count("integral") > 1 else 6):
        a, b = (
            np.array([stream.randint(1, 5) if k == "n" else stream.uniform(0.1, 3) for k in names])
            for _ in range(2)
        )
        costs = [instance.price(dict(zip(names, p.tolist(), strict=True))).cost for p in (a, b)]
        low, high = calculus.at(a[:, None]).values[0, :, 0]
        noise = 1e-12 * max(map(abs, costs))
        assert low - noise <= costs[0] <= high + noise and high - low < 1e3 * noise
        box = calculus.over(np.minimum(a, b)[:, None], np.maximum(a, b)[:, None])
        assert (
            box.values[0, 0, 0] - noise <= min(costs) <= max(costs) <= box.values[0, 1, 0] + noise
        )
        for i in (i for i in free if names[i] != "n"):
            c = a + 1e-4 * (free == i)
            rise = instance.price(dict(zip(names, c.tolist(), strict=True))).cost - costs[0]
            least, most = calculus.over(a[:, None], c[:, None]).gradients[0, i, :, 0]
            assert 1e-4 * least - noise <= rise <= 1e-4 * most + noise
