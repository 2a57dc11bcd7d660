"""The values of integrals, expectations, sums and losses, against closed forms and SciPy."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import identify_variables
from scipy import stats

from lotproof import InputError
from lotproof.models import (
    exp,
    expect,
    floor,
    gamma_loss,
    integral,
    log,
    maximum,
    minimum,
    normal_pdf,
    poisson_loss,
    summation,
    triangular,
    uniform,
    where,
)
from lotproof.models.formulas.precise import Precise


@pytest.mark.parametrize(
    ("f", "low", "high", "value"),
    [
        (lambda t: 3 * t**2, 2, 0, -8),
        (lambda t: t**-0.95, 0, 1, 20),
        (lambda t: (t - 1) ** -0.5, 1, 5, 4),
        (lambda t: 1 / t, 0, 0, 0),
        (lambda t: (exp(1e-9 * (2 - t)) - 1) / 1e-9, 0, 2, 2 + 4e-9 / 3),
        (lambda t: (exp(1e-18 * (2 - t)) - 1) / 1e-18, 0, 2, 2),
        (lambda t: maximum(t - 0.999, 0), 0, 1, 5e-7),
        (lambda t: abs(1 - 2 * t) + where(t > 0.25, 1, 3), 1, 0, -2),
        (lambda t: maximum(t * t - 0.25, 0), 0, 1, 1 / 6),
        (floor, 0, 2.7, 2.4),
        (lambda t: normal_pdf(t - 100), 0, 300, 1),
        (lambda t: exp(-t), 0, 1e9, 1),
        (lambda t: t * normal_pdf((t - 1000) / 10) / 10, -1e6, 1e6, 1000),
        (lambda t: 1 + 100 * exp(-(((t - 37) / 1e-6) ** 2)), 0, 100, 100 + 1e-4 * math.pi**0.5),
        (lambda t: where((t - 3.7) ** 2 <= 0.01, 50, 1), 0, 12, 21.8),
        (lambda t: maximum(0, 1 - (t - 100) ** 2), 0, 365, 4 / 3),
        (lambda t: floor(t / 7) - floor((t - 0.1) / 7), 1, 30, 0.4),
        (lambda t: (1 - t) ** -0.9, 0, 1, 10),
        (lambda t: normal_pdf(log(t)) / t, 0, 1, 0.5),
        (lambda t: gamma_loss(t, 1, 1), -1, 2, 2.5 - math.exp(-2)),
        (lambda t: poisson_loss(1, t), 0, 2, 1 - math.exp(-2)),
        (lambda t: t**-0.5 * integral(lambda u: exp(u**0.5), t, 1), 0, 1, 4 * math.e - 8),
        (lambda t: exp(-integral(lambda u: 0.5 * u**-0.5, 0, t)), 0, 1, 2 - 4 / math.e),
        (lambda t: integral(lambda u: normal_pdf((u - 1) * 1e3) * 1e3, 0, t), 0, 5, 4),
        (lambda t: integral(lambda u: exp(u - t), t, 2), 0, 2, math.exp(2) - 3),
        (lambda t: integral(lambda u: minimum(u, 1), t, 2), 0, 2, 11 / 6),
        (lambda t: integral(lambda u: minimum(t, 1) * u, 0, 2), 0, 2, 3),
    ],
)
def test_an_integral_of_numbers(f, low, high, value):
    assert integral(f, low, high) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("f", [lambda t: 1 / t, lambda t: 1 / (t - 1.1), lambda t: (1 - t) ** 0.5])
def test_an_integral_that_has_no_value(f):
    assert math.isnan(integral(f, 0, 4))


@pytest.mark.parametrize("a", [2.0, np.array([2.0]), Precise(2)])
def test_each_kind_of_number_in_an_integrand(a):
    found = integral(lambda t: exp(a * t) + minimum(t * a, a), 0, a)
    assert found == pytest.approx((math.exp(4) - 1) / 2 + 3, rel=1e-13)


@pytest.mark.parametrize("corners", [(1, 2, 5), (1, 1, 5), (1, 5, 5)])
def test_expectations(corners):
    low, mode, high = corners
    law = stats.triang((mode - low) / (high - low), low, high - low)
    assert expect(lambda x: x * x, triangular(*corners)) == pytest.approx(law.moment(2), rel=1e-12)
    assert expect(lambda x: 1 / x, uniform(low, high)) == pytest.approx(math.log(5) / 4, rel=1e-12)
    assert expect(lambda x: x * x, uniform(mode, mode)) == mode * mode


@pytest.mark.parametrize("r", [-2, 0, 0.3, 3, 7.5, 20])
def test_losses(r):
    gamma = stats.gamma(2.7, scale=1.5).expect(lambda x: x - r, lb=max(r, 0), epsabs=1e-14)
    assert gamma_loss(r, 2.7, 1.5) == pytest.approx(gamma, rel=1e-8)
    counts = np.arange(200)
    poisson = np.maximum(counts - r, 0) @ stats.poisson(3).pmf(counts)
    assert float(poisson_loss(Precise(r), 3)) == pytest.approx(poisson, rel=1e-11)


def test_nodes_evaluate_clone_pickle_and_show_their_variables():
    model = pyo.ConcreteModel()
    model.x, model.n = pyo.Var(initialize=2), pyo.Var(initialize=3, domain=pyo.Integers)
    model.p = pyo.Param(initialize=1, mutable=True)
    model.cost = pyo.Objective(
        expr=integral(lambda t: model.p * integral(lambda u: pyo.exp(u - t), t, model.x), 0, 2)
        + summation(lambda j: j * model.x, 1, model.n)
        + gamma_loss(model.x, 1, 1)
    )
    assert [each.name for each in identify_variables(model.cost.expr)] == ["x", "n"]
    assert "integral(p*integral(exp(u - t), u, t, x), t, 0.0, 2.0)" in str(model.cost.expr)
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        copy.p, copy.n = 2, 4
        assert pyo.value(copy.cost) == pytest.approx(2 * (math.exp(2) - 3) + 20 + math.exp(-2))
    assert pyo.value(model.cost) == pytest.approx(math.exp(2) - 3 + 12 + math.exp(-2))


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: summation(lambda j: j, 0, 2.5), "must be a whole number"),
        (lambda: summation(lambda i: summation(lambda j: j, 1, 50), 1, 50), "2,500 terms"),
        (lambda: triangular(0, 3, 2), "low <= mode <= high"),
        (lambda: expect(exp, (0, 1)), "needs uniform"),
    ],
)
def test_refusals(make, fault):
    with pytest.raises(InputError, match=fault):
        make()
