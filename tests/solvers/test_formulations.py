"""`solve` on changed models and on models written from scratch."""

import math
import pickle
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import consignment_cost, partitions, runs_of, scratch_model
from pyomo.environ import exp, log, sin, sqrt

import lotproof
from lotproof.solvers.exact.searching import progress, search

MAX = {"sense": pyo.maximize}
KNOWN = {
    "six-hump camel": (
        lambda: scratch_model(
            lambda x, y: (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2,
            x=(-3, 3),
            y=(-2, 2),
        ),
        -1.0316284534898774,
    ),
    "Hock and Schittkowski 71": (
        lambda: scratch_model(
            lambda a, b, c, d: a * d * (a + b + c) + c,
            lambda a, b, c, d: a * b * c * d >= 25,
            lambda a, b, c, d: a**2 + b**2 + c**2 + d**2 == 40,
            **dict.fromkeys("abcd", (1, 5)),
        ),
        17.0140173,
    ),
    "a narrow well": (
        lambda: scratch_model(lambda x: x / 1e3 - 5 * exp(-(((x - 777) / 1e-5) ** 2)), x=(0, 1e3)),
        0.777 - 5,
    ),
    "a circle": (
        lambda: scratch_model(
            lambda x, y: x * y, lambda x, y: x**2 + y**2 == 1, **MAX, x=(-2, 2), y=(-2, 2)
        ),
        0.5,
    ),
    "factors": (
        lambda: scratch_model(
            lambda n1, n2: n1 + n2, lambda n1, n2: n1 * n2 == 391, n1=(0, 50), n2=(0, 50)
        ),
        17 + 23,
    ),
    "a linear programme in integers": (
        lambda: scratch_model(
            lambda n1, n2: 5 * n1 + 4 * n2 + 1,
            lambda n1, n2: 6 * n1 + 4 * n2 <= 24,
            lambda n1, n2: n1 + 2 * n2 <= 6,
            **MAX,
            n1=(0, None),
            n2=(0, None),
        ),
        21,
    ),
    "a variable that a row defines": (
        lambda: scratch_model(
            lambda x, t: t, lambda x, t: t == x + 4 / x, x=(1, 9), t=(None, None)
        ),
        4,
    ),
    "an equality of large terms with no constant": (
        lambda: scratch_model(
            lambda x, y: y + 8e9 / x, lambda x, y: 4 * x**2 == y**2, x=(1, 1e6), y=(1, 1e6)
        ),
        2 * math.sqrt(16e9),
    ),
    "a domain inside the bounds": (lambda: scratch_model(lambda x: sqrt(x) + x + 1, x=(-1, 1)), 1),
    "a pole on the edge": (lambda: scratch_model(lambda x: x - log(x), x=(0, 10)), 1),
    "terms that cancel": (lambda: scratch_model(lambda x: sqrt(x - 2) ** 2 + 1, x=(0, 5)), 1),
    "the root of a square": (lambda: scratch_model(lambda x: sqrt(x**2) + 1, x=(-5, -2)), 3),
    "a valley": (lambda: scratch_model(lambda x, y: (x - y) ** 2 + 1, x=(-5, 5), y=(-5, 5)), 1),
    "tiny costs": (
        lambda: scratch_model(lambda x: 1e-15 * (sin(x) - x / 9), x=(0, 12)),
        1e-15 * (-math.sqrt(80) - 4 * math.pi + math.acos(1 / 9)) / 9,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_optimum(name):
    make, optimum = KNOWN[name]
    model = make()
    result = lotproof.solve(model)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, rel=2e-8, abs=0)
    assert pyo.value(model.objective) == result.cost
    bound = result.lower_bound if result.upper_bound is None else result.upper_bound
    assert 0 <= int(model.objective.sense) * (result.cost - bound) <= 1e-8 * abs(result.cost)


@pytest.mark.parametrize("seed", range(30))
def test_random_minlps_against_a_grid(seed):
    stream = random.Random(seed)

    def polynomial():
        terms = [
            (stream.uniform(-1, 1), *(stream.randint(0, 2) for _ in range(3))) for _ in range(5)
        ]
        wave = stream.uniform(0, 4)
        return lambda x, y, n, sin=sin: (
            sum(c * x**i * y**j * n**k for c, i, j, k in terms) + sin(wave * x + y)
        )

    f, g, h = polynomial(), polynomial(), polynomial()
    rows = lambda *v: g(*v) <= -0.3, lambda *v: h(*v) >= 0.2
    result = lotproof.solve(scratch_model(f, *rows, x=(-2, 2), y=(0.1, 3), n=(-2, 3)))
    grid = np.meshgrid(np.linspace(-2, 2, 301), np.linspace(0.1, 3, 301), np.arange(-2.0, 4))
    costs = f(*grid, np.sin)[(g(*grid, np.sin) <= -0.3) & (h(*grid, np.sin) >= 0.2)]
    if result.status == "infeasible":
        assert not len(costs)
        return
    point = [result.policy[name] for name in "xyn"]
    assert result.status == "optimal"
    assert result.lower_bound <= costs.min(initial=np.inf)
    assert g(*point) <= -0.3 + 1e-9 and h(*point) >= 0.2 - 1e-9


def test_eight_integers_under_one_limit_against_a_dynamic_programme():
    costs, room = [3000, 9600, 2100, 7300, 1800, 3200, 9900, 2900], 1280
    least = np.zeros(room + 1)
    for size, cost in enumerate(costs, start=1):
        least = np.array(
            [
                min(
                    (least[r - size * q] + cost / q + q for q in range(1, min(200, r // size) + 1)),
                    default=np.inf,
                )
                for r in range(room + 1)
            ]
        )
    model = scratch_model(
        lambda *lots: sum(cost / q + q for cost, q in zip(costs, lots, strict=True)),
        lambda *lots: sum(size * q for size, q in enumerate(lots, start=1)) <= room,
        **{f"n{i}": (1, 200) for i in range(8)},
    )
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least[room], rel=1e-8))


def test_an_optimum_of_zero_is_proved_absolutely_and_says_so():
    result = lotproof.solve(scratch_model(lambda x: x * x - 2 * x + 1, x=(-5, 5)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(0, abs=1e-10))
    assert "absolute" in result.warnings[0]


def test_a_model_with_no_least_value_is_not_optimal():
    result = lotproof.solve(scratch_model(lambda x: 1 / x, x=(-1, 1)))
    assert (result.status, result.lower_bound) == ("feasible", None)


@pytest.mark.parametrize(
    "rows",
    [
        [lambda x, n: x**2 + n**2 <= 1, lambda x, n: x + n >= 1.5],
        [lambda x, n: x + n >= 11],
        [lambda x, n: 2 * n == 3],
        [lambda x, n: x * x == -1e-6],
    ],
)
def test_infeasible(rows):
    result = lotproof.solve(scratch_model(lambda x, n: x + n, *rows, x=(0, 5), n=(0, 5)))
    assert (result.status, result.cost, result.policy) == ("infeasible", None, {})


@pytest.mark.parametrize(
    ("objective", "ends", "words"),
    [
        (lambda x: pyo.asin(x), (0, 1), 'objective: the function "asin"'),
        (lambda x: -x, (0, None), 'the variable "x" is unbounded'),
        (lambda x: x**x, (-2, 2), "variable exponent"),
    ],
)
def test_what_cannot_be_proved_is_named(objective, ends, words):
    with pytest.raises(lotproof.InputError, match=words):
        lotproof.solve(scratch_model(objective, x=ends))


def test_components_that_would_be_ignored_are_refused():
    model = scratch_model(lambda x: x, x=(0, 1))
    model.y = pyo.BooleanVar([1, 2])
    model.one_of = pyo.LogicalConstraint(expr=pyo.exactly(1, model.y))
    with pytest.raises(lotproof.InputError, match="is not supported"):
        lotproof.solve(model)
    model = scratch_model(lambda x: x, x=(0, 1))
    model.second = pyo.Objective(expr=model.x)
    with pytest.raises(lotproof.InputError, match="exactly one active objective"):
        lotproof.solve(model)


@pytest.mark.parametrize(
    "copy", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_warehouse_limit(copy):
    model = copy(lotproof.build("putri"))
    model.space = pyo.Constraint(expr=model.order_quantity + model.safety_stock <= 90)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(8459.35343, abs=1e-5))
    assert (model.shipments.value, model.lead_time.value) == (5, pytest.approx(3))
    assert result.policy["order_quantity"] + pyo.value(model.safety_stock) <= 90 + 1e-8


@pytest.mark.parametrize("lot", [1e-2, 1e9])
def test_a_constraint_that_pushes_the_optimum_far_away(lot):
    instance = lotproof.load("regina-cup-supplier")
    model = lotproof.build(instance)
    model.far = pyo.Constraint(
        expr=model.order_quantity**2 >= lot**2 if lot > 1 else model.order_quantity <= lot
    )
    k = instance.best_safety_factor(lot / instance.demand)
    expected = instance.price({"order_quantity": lot, "safety_factor": k}).cost
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected, rel=1e-8))


def test_fixed_decisions():
    model = lotproof.build("nurcholis-single")
    model.setup_reduction.fix(0.5)
    assert lotproof.solve(model).cost == pytest.approx(2557.75, abs=0.005)  # the paper's Table 1
    model = lotproof.build("putri")
    model.lead_time.fix(5)
    assert lotproof.solve(model).components[
        "crashing"
    ] * model.order_quantity.value / 1000 == pytest.approx(5.6 + 7 * 1.2)
    model.lead_time.fix(1)
    assert lotproof.solve(model).status == "infeasible"


def test_an_optimum_on_the_edge_of_the_search_is_not_called_optimal():
    model = lotproof.build("regina-cup-supplier")
    model.cost.expr -= 100 * model.order_quantity
    result = lotproof.solve(model)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "order_quantity lies on the edge" in result.warnings[0]
    assert sum(result.components.values()) == pytest.approx(result.cost)


def test_a_changed_schedule_against_enumeration():
    (instance,) = lotproof.generate(
        "consignment", 1, 8, {"horizon": 7, "spare_capacity": 20, "max_run_length": 0}
    )
    model = lotproof.build(instance)
    model.few = pyo.Constraint(expr=sum(model.runs.values()) <= 2)
    model.holiday = pyo.Constraint(expr=model.quantity[4] == 0)
    allowed = [runs for runs in partitions(7) if len(runs) <= 2 and runs[-1][0] != 4]
    result = lotproof.solve(model)
    assert runs_of(result) in allowed
    assert result.cost == pytest.approx(
        min(consignment_cost(instance.parameters, r) for r in allowed)
    )


@pytest.mark.parametrize("name", ["putri", "indrianti-queue-1"])
def test_the_time_limit_ends_in_a_true_bound(name, no_time):
    result, optimum = lotproof.solve(name, time_limit=no_time), lotproof.solve(name, "reduced").cost
    assert result.status == "feasible"
    assert result.lower_bound <= optimum <= result.cost * (1 + 1e-12)
    assert "time limit" in result.warnings[0]


def test_the_memory_limit_ends_in_a_true_bound(monkeypatch):
    monkeypatch.setattr(progress, "MAX_BYTES", 20_000)
    result = lotproof.solve("putri")
    assert result.status == "feasible"
    assert result.lower_bound <= 8296.888496 <= result.cost
    assert "memory limit" in result.warnings[0]


def test_a_search_without_ipopt_is_still_sound(monkeypatch):
    monkeypatch.setattr(search.Incumbent, "polish", lambda *_: None)
    result = lotproof.solve("regina-cup")
    assert result.lower_bound <= 1572083.2562 and result.cost == pytest.approx(
        1572083.2561, rel=1e-8
    )
