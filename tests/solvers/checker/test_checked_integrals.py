"""The checker's integrals, sums and losses, against closed forms and mpmath's quadrature."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from claims import certificate, is_bracketed
from scipy import integrate, stats
from scipy.optimize import minimize_scalar

from lotproof.solvers import checker
from lotproof.solvers.checker.certificate import read
from lotproof.solvers.checker.integrals import Calculus
from lotproof.solvers.checker.intervals import Enclosure


def integral(f, low, high, t="t"):
    return ["integral", f, t, low, high]


def decay(rate, t, origin):
    return ["exp", ["*", rate, ["-", t, origin]]]


def quad(f, *ends):
    return integrate.quad(f, *ends, epsabs=0, epsrel=1e-13)[0]


STOCK = integral(["*", ["+", 6, "u"], decay("r", "u", "t")], "t", "x", "u")
CASES = {
    "a polynomial": (integral(["^", ["-", "x", "t"], 3], 0, "x"), lambda x, r: x**4 / 4),
    "limits the wrong way round": (
        integral(["sin", "t"], "x", -1),
        lambda x, r: mp.cos(x) - mp.cos(1),
    ),
    "a Weibull shape below 1": (
        integral(["*", ["^", "t", -0.5], ["exp", ["sqrt", "t"]]], 0, "x"),
        lambda x, r: 2 * mp.expm1(mp.sqrt(x)),
    ),
    "away from a pole": (
        integral(["/", ["log", "t"], "t"], 3, ["+", "x", 1]),
        lambda x, r: (mp.log(x + 1) ** 2 - mp.log(3) ** 2) / 2,
    ),
    "a wait": (
        integral(["/", 1, ["+", 1, ["*", 0.3, ["-", "x", "t"]]]], "r", "x"),
        lambda x, r: mp.log1p(0.3 * (x - r)) / 0.3,
    ),
    "a rate that is a decision": (
        integral(["*", ["+", 1, "t"], STOCK], 0, "x"),
        lambda x, r: quad(
            lambda t: (1 + t) * quad(lambda u: (6 + u) * math.exp(r * (u - t)), t, x), 0, x
        ),
    ),
    "an inner integral that must not be shifted": (
        integral(["*", ["sqrt", "t"], integral(decay(0.2, "u", "t"), "t", "x", "u")], 0, "x"),
        lambda x, r: quad(lambda t: t**0.5 * math.expm1(0.2 * (x - t)) / 0.2, 0, x),
    ),
    "a gamma loss": (
        ["gamma_loss", ["-", "x", 1], 2.7, ["+", "r", 1]],
        lambda x, r: stats.gamma(2.7, scale=r + 1).expect(
            lambda y: y - x + 1, lb=max(x - 1, 0), epsabs=1e-13
        ),
    ),
    "a Poisson loss": (
        ["poisson_loss", ["-", ["*", 3, "x"], 2], 3.5],
        lambda x, r: sum(max(k - 3 * x + 2, 0) * stats.poisson.pmf(k, 3.5) for k in range(60)),
    ),
    "a sum with limits that are not whole": (
        ["sum", ["*", "j", "j"], "j", ["-", "r", 1], ["*", 2, "x"]],
        lambda x, r: sum(j * j for j in range(-3, 9) if r - 1 <= j <= 2 * x),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_enclosure_holds_the_value_and_is_tight_at_a_point(name):
    tree, exact = CASES[name]
    for x, r in ((0.37, 0.01), (1.9, 0.45)):
        value = float(exact(x, r))
        given = certificate(
            tree, point={"x": x, "r": r}, value=value, bound=-1e9, x=(0, 3), r=(0, 0.5)
        )
        with np.errstate(all="ignore"):
            node = Calculus(read(given)).problem().objective
            ranges = {"x": [[x, x - 0.2], [x, x + 0.1]], "r": [[r, 0], [r, r]]}
            low, high = Enclosure({k: np.array(v) for k, v in ranges.items()})(node)
        slack = 1e-13 * abs(value)
        assert (low - slack <= value).all() and (value <= high + slack).all()
        assert high[0] - low[0] <= 1e-10 * abs(value)
    given["variables"] = [
        v | dict.fromkeys(("low", "high"), given["claim"]["point"][v["name"]])
        for v in given["variables"]
    ]
    assert checker.check(given).verdict == "confirmed"


def test_a_cycle_with_decay_is_bracketed():
    def cost(x):
        return (25 + 30 * (mp.expm1(0.2 * x) - 0.2 * x) / 0.04) / x

    stock = integral(decay(0.2, "u", "t"), "t", "x", "u")
    tree = ["/", ["+", 25, ["*", 30, integral(stock, 0, "x")]], "x"]
    optimum = minimize_scalar(
        lambda x: float(cost(x)), bounds=(0.1, 5), options={"xatol": 1e-9}
    ).fun
    assert is_bracketed(optimum, tree, point={"x": 3}, value=float(cost(3)), x=(1e-9, 1e9))


def test_a_narrow_density_in_a_wide_range_is_not_missed():
    mass = integral(["/", ["normal_pdf", ["/", ["-", "t", 1000], 10]], 10], 0, 1e6)
    cost = ["+", ["*", "x", mass], ["/", 1, "x"]]
    assert is_bracketed(2, cost, point={"x": 2}, value=2.5, x=(0.1, 10))


def test_a_wrong_value_of_an_integral_is_refuted():
    tree = integral(["exp", "t"], 0, "x")
    given = certificate(tree, point={"x": 1}, value=1.718282, bound=-1, x=(0, 1))
    assert checker.check(given).verdict == "refuted"


def test_a_sum_up_to_a_decision_is_bracketed():
    tree = ["/", ["+", 50, ["sum", ["abs", ["-", "j", 2]], "j", "n1", ["+", "n1", "n2", -1]]], "n2"]
    costs = {
        (r, q): Fraction(50 + sum(abs(j - 2) for j in range(r, r + q)), q)
        for r in range(-9, 10)
        for q in range(1, 31)
    }
    claim = {"point": {"n1": 0, "n2": 1}, "value": 52}
    assert is_bracketed(min(costs.values()), tree, **claim, n1=(-9, 9), n2=(1, 30))


@pytest.mark.parametrize(
    "integrand",
    [
        ["^", "t", -1],
        ["^", ["-", "t", 0.5], -2],
        ["sqrt", ["-", "t", 0.5]],
        ["sin", ["*", "x", "t"]],
    ],
    ids=str,
)
def test_what_diverges_or_does_not_separate_is_undecided(integrand):
    found = checker.check(certificate(0, [["<=", integral(integrand, 0, "x"), -9]], x=(1, 2)), 0.3)
    assert found.verdict == "undecided"
