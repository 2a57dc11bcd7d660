"""A model that is stated in its file: its optima, its errors, and the commands that take it."""

import math
import random

import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm, poisson

import lotproof
from lotproof import InputError
from lotproof.instances.generators import Space
from lotproof.instances.policy_tables import read_policies
from lotproof.instances.readers.text import Reading
from lotproof.models import Decision, LotModel, integral, maximum
from lotproof.models.core.errors import InfeasiblePolicy
from lotproof.solving.methods import Method
from lotproof.solving.settings import Settings
from lotproof.studies.hunt import hunt
from lotproof.studies.printed_tables import check_table
from lotproof.studies.sweep import sweep
from lotproof.views.display import as_text, comparison_view
from lotproof.views.printed_tables import checked_view
from lotproof.views.sweeps import sweep_view

CYCLE = {"T": {"above": 0, "high": 5}}


def stated(cost, decisions=CYCLE, **tables):
    return {"model": "formulas", "decisions": decisions, "costs": {"all": cost}, **tables}


def whole(low, high):
    return {"low": low, "high": high, "integer": True}


def least(f, low, high):
    return minimize_scalar(f, bounds=(low, high), options={"xatol": 1e-12}).fun


def decaying(T):
    """The cost of decaying-stock, in closed form."""
    return (250 + (3 / 0.8 + 20) * 1000 / 0.8 * (math.expm1(0.8 * T) - 0.8 * T)) / T


DISCOUNTED = stated(
    "sum((250 + 5 * I(at(j), j)) * exp(-0.12 * at(j)), j, 0, n - 1)"
    " + 1.75 * sum(integral(I(t, j) * exp(-0.12 * t), t, at(j), at(j + 1)), j, 0, n - 1)",
    {"n": whole(1, 60)},
    definitions={
        "at(j)": "j * 10 / n",
        "I(t, j)": "integral((600 + 200 * u) * exp(0.2 * (u - t)), u, t, at(j + 1))",
    },
)
POISSON = stated(
    "(100 * lambda + sum(20 * (y - 3) + 170 * poisson_loss(y, 2 * lambda), y, r + 1, r + Q)) / Q",
    {"r": whole(-5, 50), "Q": whole(1, 100)},
    constants={"lambda": 1.5},
)
RAMP = stated("(1 + integral(t * minimum(t, 0.5), t, 0, T)) / T")
YIELD = stated("expect(abs(Q * y - 100), y, uniform(0.5, 1))", {"Q": {"above": 0}})
LOT = {"Q": {"low": 0, "high": 5000}}
NEWSVENDOR = stated(
    "integral((Q - x) * f(x), x, 0, Q) + 4 * integral(maximum(x - Q, 0) * f(x), x, 0, 1e6)",
    LOT,
    definitions={"f(x)": "normal_pdf((x - 1000) / 5) / 5"},
)
# With s = yQ from 50 to 150, the inner mean is ((s − 50)² + 9(150 − s)²)/200.
YIELD_AND_DEMAND = stated(
    "2 * Q + expect(expect(maximum(y * Q - x, 0) + 9 * maximum(x - y * Q, 0),"
    " x, uniform(50, 150)), y, uniform(0.6, 1))",
    {"Q": {"low": 50, "high": 500}},
)


# The first five were computed with SciPy and with mpmath, by programs that share nothing with this.
@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        ("weibull-decay", 1518.004389937),
        ("price-and-decay", 660.730148715),
        ("gamma-demand", 1328.063384621),
        (DISCOUNTED, 50078.60789099),
        (POISSON, 107.9235806331),
        ("decaying-stock", least(decaying, 0.01, 1)),
        (RAMP, math.sqrt(47 / 48)),
        (YIELD, 100 * (math.sqrt(10) - 3)),
        (NEWSVENDOR, 25 * norm.pdf(norm.ppf(0.8))),
        (YIELD_AND_DEMAND, 18485 / 49),
        (stated("expect(abs(Q * y - 100), y, uniform(0.5, 1))", LOT), 100 * (math.sqrt(10) - 3)),
        (stated("-T + integral((1 - t)^0.5, t, 0, T) / 2"), -2 / 3),
        (
            stated(
                "-n + sum(log(x - j) / 9, j, 1, n)",
                {"n": whole(0, 9), "x": {"low": 3.5, "high": 3.9}},
            ),
            math.log(1.875) / 9 - 3,
        ),
    ],
)
def test_optima(instance, optimum):
    result = lotproof.solve(instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-8))


X = {"x": {"low": 1, "high": 9}}
PEAK = "integral(t * normal_pdf((t - 500) / 5) / 5, t, 0, 10000)"


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (stated(f"x + {PEAK}", X), 501),
        (stated("x", X, constraints={"enough": f"x * {PEAK} >= 1500"}), 3),
        (stated("x + expect(where((t - 33)^2 <= 0.25, 1000, 0), t, uniform(0, 100))", X), 11),
        (stated("x * integral((1 - t)^(-0.9), t, 0, 1)", X), 10),
        (stated("x * ceil(integral(t, t, 0, 3))", X), 5),
        (stated("x * a", X, definitions={"a": "ceil(0.07 * 100)"}), 7),
        (stated("x * f(3 * 0.1)", X, definitions={"f(a)": "where(a <= 0.3, 1, 5)"}), 1),
        (stated("-x", {"x": {"low": 1, "high": "floor(0.3 / 0.1)"}}), -3),
        (stated("expect(t, t, triangular(0, 2, x))", X), 4 / 3),
    ],
)
def test_constant_parts_are_not_misjudged(instance, optimum):
    result = lotproof.solve(instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-8))


def test_a_step_of_constants_in_an_added_cost_is_read_as_written():
    fee = {"constants": {"a": 0.07}, "added_costs": {"fee": "ceil(a * 100)"}}
    lot = {"model": "economic-lot", "demand": 100, "setup_cost": 1, "holding_cost": 2}
    assert lotproof.solve(lot | fee).cost == pytest.approx(27)


@pytest.mark.parametrize(
    "step",
    [
        "floor(integral(normal_pdf(t), t, -12, 12))",
        "where(integral(normal_pdf(t), t, -12, 12) < 1, 0, 1)",
    ],
)
def test_a_step_that_is_too_close_to_call_gives_no_verdict(step):
    """The integral is 1 − 4e-33."""
    result = lotproof.solve(stated(f"x + {step}", X))
    assert result.status == "feasible" and "too close to call" in result.warnings[0]
    assert lotproof.solve(stated("x", X, constraints={"c": f"x * {step} <= 0"})).status == "failed"


def test_the_pyomo_model_states_a_constant_integral():
    model = lotproof.build(stated("x * mean", X, definitions={"mean": PEAK}))
    assert "integral(" in str(model.cost_parts["all"].expr)


def test_a_pole_beyond_a_constraint_does_not_stop_a_proof():
    cost = "(1 + t1^2 + 9 * integral((T - t) / (1 + T - t), t, t1, T)) / T"
    ranges = {"t1": {"low": 0}, "T": {"above": 0}}
    result = lotproof.solve(stated(cost, ranges, constraints={"order": "t1 <= T"}), time_limit=20)

    def best_for(w):
        return least(lambda t1: (1 + t1**2 + 9 * (w - math.log1p(w))) / (t1 + w), 0, 9)

    assert (result.status, result.cost) == ("optimal", pytest.approx(least(best_for, 0, 9)))


def test_an_integrand_that_does_not_split_is_priced_and_not_proved():
    result = lotproof.solve(stated("T / 4 + integral(t^T, t, 0, 1)"))
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert result.cost == pytest.approx(
        result.policy["T"] / 4 + 1 / (1 + result.policy["T"]), 1e-13
    )
    assert result.cost == pytest.approx(0.75) and "no bound is known" in result.warnings[0]
    impossible = stated("T", constraints={"never": "integral(t^T, t, 0, 1) >= 2"})
    assert lotproof.solve(impossible).status == "failed"


def test_constants_that_cancel_keep_their_digits():
    cost = "1 / T + integral((exp(q * T) - exp(q * t)) / q, t, 0, T) + (exp(q) - 1 - q) / q^2"
    instance = lotproof.load(stated(cost, constants={"q": 1e-13}))
    assert instance.price({"T": 2}).cost == pytest.approx(3, rel=1e-12)


def test_rules_are_heuristics():
    exact, taylor, eoq = lotproof.compare("decaying-stock")
    assert (taylor.method, eoq.method) == ("taylor", "eoq")
    assert taylor.cost == pytest.approx(decaying(math.sqrt(0.5 / 19)), rel=1e-12)
    assert eoq.excess == pytest.approx(decaying(math.sqrt(0.5 / 3)) / exact.cost - 1)
    rows = lotproof.benchmark(["decaying-stock", "gamma-demand"], methods=["two-sigma"])
    assert [row.method for row in rows] == ["exact", "exact", "two-sigma"]


SALES = {
    "model": "formulas",
    "constants": {"c": 2, "C": 1},
    "decisions": {"p": {"low": "c", "high": 10}, "P": {"low": 0, "high": 1}},
    "profits": {"sales": "(p - c) * (10 - p)", "rent": "-C * P"},
    "rules": {"double": {"p": "2 * c", "P": 0}},
}


def test_profit_reads_as_profit(tmp_path):
    results = lotproof.compare(SALES)
    assert [(r.sense, round(r.cost, 6), round(r.excess, 6)) for r in results] == [
        ("max", 16, 0),
        ("max", 12, 0.25),
    ]
    (path := tmp_path / "table.csv").write_text("case,C,P,p,profit\na,3,1,5,12.0\nb,1,0,6,17.0\n")
    checked = check_table(read_policies(path, lotproof.load(SALES), Reading()), Settings())
    assert [each.follows for each in checked] == [True, False]
    points = sweep(lotproof.load(SALES), {"c": [2, 4]}, (), Settings())
    assert [round(point.results[0].cost, 6) for point in points] == [16, 9]
    views = comparison_view(results), checked_view(checked), sweep_view(points)
    for shown in (str(results[0]), results._repr_html_(), *map(as_text, views)):
        assert "profit" in shown and "cost" not in shown


def test_items_of_one_store():
    item = stated("8 / T + integral(t, t, 0, T) / T", name="a")
    shared = {"time": {"use": "T", "limit": 4}}
    result = lotproof.solve({"model": "multi-item", "items": [item, item], "shared": shared})
    assert (result.status, result.cost) == ("optimal", pytest.approx(10))


def test_items_that_make_a_profit():
    shared = {"sold": {"use": "10 - p", "limit": 4}}
    items = {"model": "multi-item", "items": [SALES, SALES], "shared": shared}
    for method in ("exact", "lagrangian"):
        assert lotproof.solve(items, method).cost == pytest.approx(24, rel=1e-5)


def test_a_class_and_an_added_cost_with_integrals():
    class Mine(LotModel):
        model = "mine"

        def decisions(self):
            return {"T": Decision.positive(1)}

        def derived(self, x):
            return {"stock": integral(lambda t: maximum(x.T - t, 0), 0, 100)}

        def profits(self, x):
            return {"all": 9 - (8 + x.stock) / x.T}

    added = Mine().replace(added_costs={"more": "integral(3 * t, t, 0, T) / T"})
    assert [lotproof.solve(each).cost for each in (Mine(), added)] == pytest.approx([5, 1])
    fixed = stated("A / T + T", constants={"A": 4}, added_costs={"fee": "A"})
    assert lotproof.solve(fixed).cost == pytest.approx(8)


def test_a_file_is_drawn_from_and_hunted():
    source = stated("A / T + sum(T, j, 1, m)", constants={"A": 8, "m": 4}, rules={"one": {"T": 1}})
    drawn = [each.constants for each in lotproof.generate(source, 20, ranges={"A": (1, 2)})]
    assert all(1 <= each["A"] <= 2 for each in drawn)
    assert {each["m"] for each in drawn} <= {*range(2, 9)} and len({e["m"] for e in drawn}) > 3
    catch = hunt(Space(source), Method("one"), 0, 60, 8)
    A, m = catch.instance.constants.values()
    assert catch.heuristic.excess == pytest.approx((A + m) / 2 / math.sqrt(A * m) - 1)


def test_what_is_said_of_ranges():
    held = lotproof.solve(stated("100 / T + T"))
    assert held.at_bounds == ["T"] and "high limit of T (5)" in held.warnings[0]
    assert "T from 1e-09 to 5" in held.warnings[1]
    endless = lotproof.solve(stated("1 + 1 / T", {"T": {"above": 0}}))
    assert endless.status == "feasible" and "improving as it grows" in endless.warnings[0]


def test_the_range_on_which_a_proof_holds_is_given():
    cost = "(T - 1)^2 + 1 + exp(T^2 + 1) - exp(1) * exp(T^2)"
    wide = lotproof.solve(stated(cost, {"T": {"low": 0, "high": 1000}}), time_limit=1)
    assert wide.status == "feasible" and "it holds for T ≤ 5." in wide.warnings[0]
    assert lotproof.solve(stated(cost, {"T": {"low": 0, "high": 5}})).status == "optimal"


DOUBLING = {f"f{i + 1}(t)": f"f{i}(f{i}(t))" for i in range(30)} | {"f0(t)": "t * t"}
NESTED = "integral(integral(integral(integral(a * b * c * d, a, 0, b), b, 0, c), c, 0, d), d, 0, T)"


@pytest.mark.parametrize(
    ("instance", "fault"),
    [
        (stated("T + hh", constants={"h": 1}), r'costs.all: at character 5, .* name "hh"'),
        (stated("a", definitions={"a": "b", "b": "a + T"}), "definitions.a: .* a uses b uses a"),
        (stated("I(1, 2)", definitions={"I(t)": "t"}), "costs.all: .* I takes 1 argument"),
        (stated("I", definitions={"I(t)": "t"}), r"I needs its argument\(s\), as in I\(t\)"),
        (stated("I(T)", definitions={"I(t)": "t + u"}), r'definitions.I\(t\): at character 5.*"u"'),
        (stated("integral(t, 0, T)"), r"takes 4 argument\(s\), as in integral\(f, t, low, high\)"),
        (stated("integral(t, t, 0, t)"), 'at character 19, .* unknown name "t"'),
        (stated("1 + integral(1 / t, t, 0, T)"), "costs.all: at character 5, .* diverges"),
        (stated("T + integral(1 / t, t, 0, 1)"), "costs.all: at character 5, .* diverges"),
        (stated("expect(x, x, 3)"), "this is no distribution"),
        (stated("sum(T, j, 1, 1e6)"), "1,000,000 terms, beyond the limit"),
        (stated("sum(j, j, 1, n)", {"n": {"low": 1, "integer": True}}), "beyond the limit"),
        (stated("sum(j, j, 1, T)"), r"costs.all, in sum\(j, j, .* must be whole"),
        (stated("a", definitions={"a": "poisson_loss(T, -1)"}), "in poisson_loss.* at least 0"),
        (stated("T", constraints={"c": "gamma_loss(1, T, 2) <= 1"}), "constraints.c, in gamma"),
        (stated("sum(1 / j, j, 0, n)", {"n": whole(-1, 5)}), "no value where j is 0"),
        (stated(NESTED), "nested 3 deep"),
        (stated("f30(T)", definitions=DOUBLING), "more than 10,000 operations"),
        (stated("T", constants={"T": 1}), "decisions.T: that name is already in use"),
        (stated("T", {"T": {"low": 2, "high": 1}}), r"decisions.T: low \(2\) must be less"),
        (stated("T", CYCLE | {"t": {"high": "T"}}), "decisions.t: high uses the decision T"),
        (stated("T", {"T": {"hihg": 1}}), 'decisions.T: unknown key "hihg"; did you mean "high"'),
        (stated("T", profits={"p": "T"}), r"either \[costs\] or \[profits\]"),
        (stated("T", rules={"r": {}}), "rules.r: T is missing"),
        (stated("T", rules={"r": {"T": "2 * T"}}), "rules.r.T: it needs the decision T"),
        (stated("T", constants={"theta": 1}, thetta=2), 'did you mean "theta"'),
        ({"model": "formulas", "costs": {"a": 1}}, "decisions is missing"),
    ],
)
def test_a_mistake_is_named(instance, fault):
    with pytest.raises(InputError, match=fault):
        lotproof.solve(instance)


def test_any_formula_gives_a_value_or_a_clear_error():
    stream = random.Random(0)
    forms = "integral(#, t, #, #)|sum(#, j, #, #)|expect(#, t, uniform(#, #))|I(#)|# / #|(# - #)^#"
    forms += "|where(# < #, #, #)|minimum(#, #)|log(#)|gamma_loss(#, #, #)|poisson_loss(#, #)|# * #"
    leaves, priced = ["T", "T", "t", "0", "1", "2", "-1", "0.5"], 0

    def drawn(depth):
        if not depth or stream.random() < 0.4:
            return stream.choice(leaves)
        first, *rest = stream.choice(forms.split("|")).split("#")
        return first + "".join(drawn(depth - 1) + part for part in rest)

    for _ in range(300):
        try:
            instance = lotproof.load(stated(drawn(2), definitions={"I(t)": "t * T"}))
            read = lotproof.build(instance)
            priced += math.isfinite(instance.price({"T": 2}).cost) and read is not None
        except (InputError, InfeasiblePolicy):
            continue
    assert priced > 100


@pytest.mark.parametrize(
    "part",
    [
        "floor(integral(exp(-t), t, 0, 50))",
        "1e12 * (1 - integral(exp(-t), t, 0, 28))",
        "expect(y^2, y, uniform(1e6, 1e6 + 1)) - expect(y, y, uniform(1e6, 1e6 + 1))^2",
    ],
)
def test_a_part_that_needs_more_digits_than_an_integral_has_gives_no_bound(part):
    assert lotproof.solve(stated(f"x^2 + {part}", X)).lower_bound is None


def test_a_definition_of_numbers_keeps_its_digits():
    limits = {"x": {"low": 1, "high": 2}}
    result = lotproof.solve(stated("x + floor(K)", limits, definitions={"K": "1 - exp(-40)"}))
    assert (result.status, result.cost) == ("optimal", 1)


def test_a_constraint_of_constants_has_no_tolerance():
    tables = {"constants": {"a": 1e9 + 1, "b": 1e9}, "constraints": {"c": "a <= b"}}
    assert lotproof.solve(stated("x", X, **tables)).status == "infeasible"


@pytest.mark.parametrize(
    ("cost", "true"),
    [
        ("expect(9 * maximum(100 - y * q, 0), y, uniform(0, 1)) + 2 * q", 600),
        ("1e4 / q + q + 5 * ceil(0 * q / 100)", 200),
    ],
)
def test_a_decision_times_zero_in_a_case(cost, true):
    result = lotproof.solve(stated(cost, {"q": {"low": 0, "high": 200}}))
    assert (result.status, result.cost) == ("optimal", pytest.approx(true))


def test_large_terms_that_cancel_do_not_make_an_optimum_zero():
    ramp = "5 + T / 1e6 - 1e6 * minimum(maximum(T - 500000, 0), 2e-6)"
    result = lotproof.solve(stated(ramp, {"T": {"low": 0, "high": 1e6}}), time_limit=1)
    assert result.status == "feasible" or result.cost == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("cost", "row", "true"),
    [
        ("1 + x + 1e12 * y", "y >= exp(-x)", 2 + math.log(1e12)),
        ("3 + (x - 1)^2 + y", "y == -x^9", 4),
        ("101 - x + y", "y + exp(-x) == 0", None),
    ],
)
def test_a_curved_row_holds_near_zero_too(cost, row, true):
    limits = {"x": {"low": 0, "high": 100}, "y": {"low": 0, "high": 1}}
    result = lotproof.solve(stated(cost, limits, constraints={"c": row}), time_limit=5)
    assert (result.status, result.cost) == (
        ("optimal", pytest.approx(true, rel=1e-8)) if true else ("infeasible", None)
    )


def test_a_very_narrow_triangle_keeps_its_mean():
    model = stated("expect(y, y, triangular(100 - x, 100, 100 + x))", {"x": {"low": 0, "high": 3}})
    assert lotproof.load(model).price({"x": 1e-16}).cost == pytest.approx(100)


def test_a_loss_at_zero_is_the_mean_as_written():
    rows = {"c": "x >= ceil(gamma_loss(0, 25, 2.2))"}
    result = lotproof.solve(stated("x", {"x": {"low": 0, "high": 55}}, constraints=rows))
    assert (result.status, result.cost) == ("optimal", 55)


def test_a_poisson_loss_with_a_large_mean():
    def cost(r):
        return r + 10 * (1000 * poisson.sf(r - 1, 1000) - r * poisson.sf(r, 1000))

    result = lotproof.solve(stated("r + 10 * poisson_loss(r, 1000)", {"r": whole(0, 2000)}))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(min(map(cost, range(1000, 1100))))
