"""Users' own Pyomo models, in any units and with any rounding, get a true verdict."""

import math
import os
import random
import signal
import threading
import time

import pyomo.environ as pyo
import pytest
from helpers import scratch_model
from rewrites import fault_in, trial
from user_models import FAMILIES

import lotproof
from lotproof.models import DynamicLotSize, where
from lotproof.solvers.exact.reading.model import Reading
from lotproof.solvers.exact.searching import ipopt
from lotproof.solvers.exact.searching.linear import highs
from lotproof.solvers.exact.searching.linear.search import LinearSearch
from lotproof.solving.feasibility import broken_part

EOQ_COST = math.sqrt(36000)


def eoq():
    return scratch_model(lambda q: 6000 / q + 1.5 * q, q=(1, 1000))


def assert_optimal(model, cost, **options):
    result = lotproof.solve(model, **options)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-8, abs=0))
    return result


def lot_sizing(demand, setup, holding, price, big):
    m, periods = pyo.ConcreteModel(), range(len(demand))
    m.x, m.s = pyo.Var(periods, bounds=(0, None)), pyo.Var(periods, bounds=(0, None))
    m.y, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    for t in periods:
        m.rows.add((m.s[t - 1] if t else 0) + m.x[t] - m.s[t] == demand[t])
        m.rows.add(m.x[t] <= big * m.y[t])
    parts = (setup[t] * m.y[t] + holding * m.s[t] + price[t] * m.x[t] for t in periods)
    m.cost = pyo.Objective(expr=sum(parts))
    return m


NOISY = [7, 723, 658, 424, 0, 513, 2], [71, 52, 352, 819, 53, 836, 839], 1, [1, 1, 2, 5, 5, 4, 5]


@pytest.mark.parametrize(
    ("data", "optimum"),  # by Wagner and Whitin's recursion
    [
        (
            (
                [5564923.95, 8025834.75, 2765565.1, 117909.0, 6843134.0],
                [12481147, 15563645, 12935053, 16067050, 18462344],
                0.3,
                [5, 3, 4, 2, 3],
                23317368,
            ),
            116185975.83,
        ),
        (
            (
                [53695393.0, 31286581.84, 55971169.0, 66694422.11, 88718972.0, 87859283.39],
                [145155581, 61853284, 45807376, 24869197, 165367041, 101945946],
                0.3,
                [4, 1, 3, 1, 5, 3],
                384225822,
            ),
            873312674.674,
        ),
        ((*NOISY, 957), 6691),
    ],
)
def test_the_textbook_milp(data, optimum):
    result = assert_optimal(lot_sizing(*data), optimum)
    assert result.proof == "solver" and "HiGHS's word" in str(result)


@pytest.mark.parametrize("lie", [1.3, math.inf])
def test_a_false_claim_of_highs_is_refuted(monkeypatch, lie):
    solve, calls = highs.Highs.solve, []

    def lying(self, deadline):
        answer = solve(self, deadline)
        if self._integer and not calls:
            calls.append(answer)
            return highs.Answer(answer.status, None, None, answer.claim * lie)
        return answer

    monkeypatch.setattr(highs.Highs, "solve", lying)
    assert assert_optimal(lot_sizing(*NOISY, 957), 6691).proof == "checked" and calls


@pytest.mark.parametrize("last_run", [1, 2])
def test_the_first_runs_bound_stands_if_the_time_limit_cuts_the_second_short(monkeypatch, last_run):
    solve, now, runs = highs.Highs.solve, time.monotonic, []

    def slow(self, deadline):
        runs.extend([self] * self._integer)
        answer = solve(self, deadline)
        if self._integer and len(runs) == last_run:
            monkeypatch.setattr(time, "monotonic", lambda: now() + 999)
        if self._integer and len(runs) == 2:
            return highs.Answer(highs.Status.kTimeLimit, None, None, -math.inf)
        return answer

    monkeypatch.setattr(highs.Highs, "solve", slow)
    result = assert_optimal(lot_sizing(*NOISY, 957), 6691)
    assert result.proof == "solver" and "cut short the second run" in result.warnings[0]


@pytest.mark.parametrize("family", ["lot-sizing MILP", "capacity and minimum lot", "fixed charges"])
def test_the_checked_tree_alone_proves_small_milps(monkeypatch, family):
    monkeypatch.setattr(LinearSearch, "ask_highs", lambda _: None)
    for seed in range(8):
        outcome = trial(FAMILIES[family], seed)
        assert outcome.proved and not outcome.fault, outcome


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sample_of_users_models(family):
    for seed in range(30):
        outcome = trial(FAMILIES[family], seed)
        signs = "trucks_and_fees", "fixed_at_optimum", "jump"
        is_held_at_a_step = all(sign in outcome.story for sign in signs)
        assert (outcome.proved or is_held_at_a_step) and not outcome.fault, outcome


def test_the_soundness_run_notices_each_kind_of_false_verdict():
    result = lotproof.solve(eoq())
    assert not fault_in(result, EOQ_COST)
    assert "bound" in fault_in(result, EOQ_COST * (1 - 1e-7))
    assert "better" in fault_in(result, EOQ_COST * (1 + 1e-7))
    infeasible = lotproof.solve(scratch_model(lambda x: x, lambda x: x >= 2, x=(0, 1)))
    assert infeasible.proof == "checked" and "infeasible" in fault_in(infeasible, 1.0)


@pytest.mark.parametrize("big", [1e4, 1e9, 1e12 + 0.37, 1e15])
@pytest.mark.parametrize("curved", [False, True])
def test_a_big_m_that_cancels_leaves_the_row_sharp(big, curved):
    model = scratch_model(
        lambda q, n: 7 * q + 200 * (1 - n) + (1 / q if curved else 0),
        lambda q, n: q >= 140.3 - big * (1 - n),
        q=(138, 1000),
        n=(0, 1),
    )
    assert_optimal(model, 7 * 140.3 + curved / 140.3)


@pytest.mark.parametrize(
    "row",
    [
        lambda q, n: q**2 / 50 <= 50 + 1e10 * (1 - n),
        lambda q, n: q**2 / 50 + 1e10 * n <= 50 + 1e10,
    ],
)
def test_a_big_m_in_a_nonlinear_row(row):
    cost = lambda q, n: 6000 / q + 1.5 * q + 100 * (1 - n)  # noqa: E731
    assert_optimal(scratch_model(cost, row, q=(1, 1000), n=(0, 1)), 195)


def test_a_model_fixed_at_its_own_optimum():
    model = lotproof.build("putri")
    model.rule = pyo.Constraint(expr=model.order_quantity == 3 * model.safety_stock)
    cost = lotproof.solve(model).cost
    for variable in (model.order_quantity, model.safety_factor, model.lead_time):
        variable.fix()
    assert_optimal(model, cost)


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("kind", ["Var", "Param"])
def test_decimal_data(curved, kind):
    model = eoq() if curved else scratch_model(lambda q: q, q=(1, 9))
    data = dict(enumerate([0.1, 0.2, 0.3]))
    if kind == "Var":
        model.a = pyo.Var(range(3), initialize=data)
        model.a.fix()
    else:
        model.a = pyo.Param(range(3), initialize=data, mutable=True)
    model.z = pyo.Var(bounds=(0, 1))
    model.rows.add(model.a[0] + model.a[1] == model.a[2])
    model.rows.add(model.a[0] + model.a[1] + model.z <= model.a[2])
    assert_optimal(model, EOQ_COST if curved else 1)
    model.rows.add(model.a[0] + model.a[1] + 1e-7 <= model.a[2])
    assert lotproof.solve(model).status == "infeasible"


@pytest.mark.parametrize("cost", [lambda n: 1 / n, lambda n: 4 / 3 - n / 3])
def test_rounding_in_the_limits_of_an_integer(cost):
    assert_optimal(scratch_model(cost, n=(1, 0.3 / 0.1)), 1 / 3)
    assert_optimal(scratch_model(cost, lambda n: 0.1 * n <= 0.3, n=(1, 9)), 1 / 3)
    assert_optimal(scratch_model(cost, lambda n: n <= 4 - 1e-9, n=(1, 9)), 1 / 3)
    model = scratch_model(cost, n=(1, 3))
    model.n.fix(0.3 / 0.1, skip_validation=True)
    assert_optimal(model, 1 / 3)
    model.n.fix(2.5, skip_validation=True)
    assert lotproof.solve(model).status == "infeasible"


def test_bounds_that_cross_by_rounding():
    assert_optimal(scratch_model(lambda x: x, x=(0.1 + 0.2, 0.3)), 0.3)


def test_an_inactive_block_is_ignored():
    model = eoq()
    model.old = pyo.Block()
    model.old.x = pyo.Var(bounds=(1, 5))
    model.old.x.fix(0, skip_validation=True)
    model.old.deactivate()
    assert list(assert_optimal(model, EOQ_COST).policy) == ["q"]


def test_unused_variables():
    model = eoq()
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0.5, 7))
    model.stale = pyo.Var(bounds=(2, 3))
    model.stale.set_value(9, skip_validation=True)
    model.size = pyo.Var(domain=pyo.Set(initialize=[5, 20]), bounds=(6, None))
    assert_optimal(model, EOQ_COST)
    assert (model.n.value, model.stale.value, model.size.value) == (1, 3, 20)
    model.n.setub(0.7)
    assert "No value of n" in lotproof.solve(model).warnings[0]


def test_a_range_one_ulp_wide_does_not_end_the_process():
    rule = lambda q, c: c == 6000 / q + 1.5 * q  # noqa: E731
    assert_optimal(scratch_model(lambda q, c: c, rule, q=(50, 50), c=(None, None)), 195)
    assert_optimal(scratch_model(lambda q: 6000 / q + 1.5 * q, q=(50, math.nextafter(50, 99))), 195)


@pytest.mark.parametrize("width", [1e-15, 1e-12, 3e-12, 1e-11, 1e-10, 1e-9, 1e-8])
@pytest.mark.parametrize("low", [50, -7e5])
def test_no_narrow_range_ends_the_process(low, width):
    ends = low, low + abs(low) * width
    model = scratch_model(
        lambda x, y: y + 4 / y, lambda x, y: x * x * y >= 3 * low**2, x=ends, y=(1, 9)
    )
    assert lotproof.solve(model).cost == pytest.approx(3 + 4 / 3)


def test_a_point_that_breaks_the_users_model_is_never_optimal(monkeypatch):
    monkeypatch.setattr(Reading, "_rows_of", lambda *_: [])
    model = eoq()
    model.rows.add(model.q <= 50)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("failed", None)
    assert "rows[1]" in result.warnings[0]


def test_the_check_is_not_widened_by_terms_that_cancel():
    model = scratch_model(
        lambda q, n: q, lambda q, n: q + 1e12 * q * n >= 140 + 1e12 * q, q=(0, 200), n=(0, 1)
    )
    model.q.value, model.n.value = 139, 1
    assert "rows[1]" in broken_part(model)
    model.q.value = 140
    assert broken_part(model) is None


def test_a_ranged_row_with_a_variable_end():
    model = scratch_model(lambda x, y: x + 1 / y, x=(0, 9), y=(1, 9))
    model.range = pyo.Constraint(expr=pyo.inequality(model.y, 4 * model.x, 20))
    assert_optimal(model, 1)


@pytest.mark.parametrize("cost", [lambda x: x + 4 / x, lambda x: 4 * x])
def test_a_bound_of_1e20(cost):
    assert_optimal(scratch_model(cost, lambda x: x <= 1e20, x=(1, 1e20)), 4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.rows.add(m.q <= m.p), "p has no value"),
        (lambda m: m.rows.add(m.p * m.q <= 5), "p has no value"),
        (lambda m: m.q.setub(m.p), "a bound of q"),
        (lambda m: m.rows.add(m.q <= math.nan), r"rows\[1\].* not a finite number"),
        (lambda m: m.rows.add(m.q >= math.inf), r"rows\[1\].* not a finite number"),
        (lambda m: m.q.setub(math.nan), "a bound of q"),
        (lambda m: m.q.fix(), "q has no value"),
        (lambda m: (m.q.setub(1e20), m.objective.set_value(-m.q)), '"q" is unbounded'),
    ],
)
def test_what_has_no_value_is_named(change, words, capsys):
    model = eoq()
    model.p = pyo.Param(mutable=True)
    change(model)
    with pytest.raises(lotproof.InputError, match=words):
        lotproof.solve(model)
    assert capsys.readouterr() == ("", "")


def test_a_kernel_model_is_refused():
    import pyomo.kernel

    with pytest.raises(lotproof.InputError, match="ConcreteModel"):
        lotproof.solve(pyomo.kernel.block())


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_highs(ctrl_c):
    """Cornuéjols and Dawande's market split, which branch and bound takes hours over."""
    stream, model = random.Random(1), pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(50), domain=pyo.Binary), pyo.ConstraintList()
    for _ in range(6):
        sizes = [stream.randint(0, 99) for _ in model.x]
        model.rows.add(sum(size * model.x[i] for i, size in enumerate(sizes)) == sum(sizes) // 2)
    model.cost = pyo.Objective(expr=model.x[0])
    before = threading.active_count()
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        lotproof.solve(model, time_limit=600)
    deadline = time.monotonic() + 60
    while threading.active_count() > before:
        assert time.monotonic() < deadline, "HiGHS is still running"
        time.sleep(0.02)


def test_ctrl_c_in_ipopts_hessian_is_not_swallowed(monkeypatch, ctrl_c):
    hessian, calls = ipopt.LocalProblem.hessian, []

    def interrupted(*arguments):
        calls.append(signal.raise_signal(signal.SIGINT))
        return hessian(*arguments)

    monkeypatch.setattr(ipopt.LocalProblem, "hessian", interrupted)
    with pytest.raises(KeyboardInterrupt):
        lotproof.solve(
            scratch_model(lambda x, y: x + y, lambda x, y: x * y >= 2, x=(1, 9), y=(1, 9))
        )
    assert len(calls) == 1


PLAN = {"model": "dynamic-lot-size", "demand": [10, 40], "setup_cost": 100, "holding_cost": 1}


@pytest.mark.parametrize(("capacity", "status"), [(30, "infeasible"), (40, "optimal")])
def test_a_changed_run_model_says_what_it_covers(capacity, status):
    model = lotproof.build(PLAN)
    assert lotproof.solve(model).warnings == []
    model.capacity = pyo.Constraint(model.periods, rule=lambda m, t: m.quantity[t] <= capacity)
    result = lotproof.solve(model)
    assert result.status == status and "produce when stock is zero" in result.warnings[-1]


def test_limits_on_a_schedule_are_refused():
    with pytest.raises(lotproof.InputError, match="limits"):

        class Limited(DynamicLotSize):
            def limits(self, x):
                return {}


def test_a_slow_mover_over_three_years():
    """One unit a day: two runs of 548 and 547 days beat one run, and three."""
    result = lotproof.solve(PLAN | {"demand": [1] * 1095, "setup_cost": 1500, "holding_cost": 0.01})
    assert result.cost == pytest.approx(3000 + 0.01 * (548 * 547 + 547 * 546) / 2)
    assert (result.method, result.status, result.proof) == ("exact", "optimal", "checked")


@pytest.mark.parametrize(("penalty", "gain"), [(1e11, 1), (1e8, 1e-3), (1e7, 3e-4)])
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_a_large_penalty_does_not_hide_an_unbounded_ray(penalty, gain, domain):
    m = pyo.ConcreteModel()
    m.x, m.s, m.y = pyo.Var(domain=domain), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.row = pyo.Constraint(expr=m.x + m.s >= 1)
    m.cost = pyo.Objective(expr=penalty * m.s - gain * m.y)
    try:
        result = lotproof.solve(m, time_limit=2)
    except lotproof.InputError as error:
        assert "unbounded" in str(error)
    else:
        assert (result.status, result.lower_bound) == ("feasible", None)
        assert "unbounded" in result.warnings[0]


def test_points_among_huge_integers_are_not_denied():
    """x = 1e9 and y = 1e9 − 1 is feasible."""
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in range(2))
    m.apart = pyo.Constraint(expr=m.x - m.y >= 1)
    m.near = pyo.Constraint(expr=10**9 * m.y >= (10**9 - 1) * m.x)
    m.cost = pyo.Objective(expr=m.x)
    assert lotproof.solve(m, time_limit=0.5).status != "infeasible"


def test_a_linear_model_of_the_users_has_shadow_prices():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None))
    m.need, m.cost = (
        pyo.Constraint(expr=m.x[0] + m.x[1] >= 4),
        pyo.Objective(expr=3 * m.x[0] + 2 * m.x[1]),
    )
    assert lotproof.solve(m).shadow_prices == {"need": pytest.approx(2)}


@pytest.mark.parametrize(
    ("cost", "high", "domain", "least"),
    [
        (lambda _, x: 12 / x + x, None, pyo.Reals, 40),
        (lambda i, x: i * x**0.5, 6, pyo.Integers, 15 * 6**0.5),
    ],
    ids=["no upper bounds", "a single feasible point"],
)
def test_items_that_must_reach_a_total(cost, high, domain, least):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1, 6), bounds=(1, high), domain=domain)
    m.total = pyo.Constraint(expr=sum(m.x.values()) >= 30)
    m.cost = pyo.Objective(expr=sum(cost(i, x) for i, x in m.x.items()))
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize(
    "row",
    [
        lambda a, b: 99.99 * a + 0.03 * b >= 100.02,
        lambda a, b: 99.6 * a + 0.4 * b >= 100,
        lambda a, b: 999_999.7 * a + 0.3 * b + 0.5 == 10**6 + 0.5,
        lambda a, b: 0.1 * (997 * a + 3 * b) == 100,
        lambda a, b: a * 99.1 + b * 0.9 == 100,
    ],
)
def test_a_binarys_decimal_coefficient_is_allowed_its_rounding(row):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.row, m.cost = pyo.Constraint(expr=row(m.a, m.b)), pyo.Objective(expr=m.a + m.b)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", 2)


def test_a_remainder_of_rounding_under_a_root_does_not_raise_the_bound():
    m = pyo.ConcreteModel()
    m.made, m.stock, m.later = (pyo.Var(bounds=(0, 1)) for _ in range(3))
    m.later.fix(0.3)
    m.first = pyo.Constraint(expr=m.stock + m.later == 0.7)
    m.second = pyo.Constraint(expr=m.made + m.stock == 0.4)
    m.cost = pyo.Objective(expr=1 + 100 * pyo.sqrt(m.made))
    assert (lotproof.solve(m).lower_bound or 0) <= 1


def test_a_point_well_within_the_tolerance_is_not_called_infeasible():
    m = pyo.ConcreteModel()
    m.x, m.s = pyo.Var(bounds=(16e9, 16e9)), pyo.Var(bounds=(0.6, 0.6))
    m.row, m.cost = pyo.Constraint(expr=m.x + m.s == 16e9), pyo.Objective(expr=m.x**0.5)
    assert lotproof.solve(m).cost == pytest.approx(16e9**0.5)


@pytest.mark.parametrize("unit", [1.0, 80.52585308586268, 301757530.5338328])
def test_a_multiple_of_a_stock_that_cancels_to_nothing(unit):
    """The convex term has the model searched by boxes, which stop a little beside the vertex."""
    m, demand = pyo.ConcreteModel(), [75, 30, 78]
    m.x, m.s = (pyo.Var(range(3), bounds=(0, 183 * unit)) for _ in range(2))
    m.left, m.z, m.rows = pyo.Var(), pyo.Var(bounds=(0, 2)), pyo.ConstraintList()
    for t in range(3):
        m.rows.add((m.s[t - 1] if t else 0) + m.x[t] - m.s[t] == demand[t] * unit)
    m.rows.add(m.left == 12 * m.s[2])
    making = sum(21 * pyo.sqrt(x / unit) for x in m.x.values())
    m.cost = pyo.Objective(expr=making + (m.s[0] + m.s[1] + m.left / 12) / unit + m.z**2)
    result = lotproof.solve(m)
    assert result.status == "optimal" and not fault_in(result, 21 * (105**0.5 + 78**0.5) + 30)


def test_a_whole_number_that_is_left_alone_in_its_box_is_tried():
    found = trial(FAMILIES["shipments with a batch limit"], 732)
    assert found.proved and not found.fault, found


@pytest.mark.parametrize("power", [1, 2])
def test_coefficients_that_cancel_as_written_leave_no_row(power):
    m = eoq()
    m.row = pyo.Constraint(expr=0.1 * m.q**power + 0.2 * m.q**power <= 0.3 * m.q**power)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(EOQ_COST))


@pytest.mark.parametrize("kind", ["Param", "fixed Var"])
@pytest.mark.parametrize(
    ("value", "factor", "true"),
    [
        (0.07, lambda p: pyo.ceil(p * 100), 7),
        (0.3, lambda p: 9 - pyo.floor(p / 0.1), 6),
        (1e-12, lambda p: 7.9999 * (pyo.exp(p) - 1) / p, 7.9999),
        (0, lambda p: where(p <= 0, 5, 1 / p), 5),
    ],
)
def test_a_part_with_no_free_variable_is_read_as_it_is_priced(kind, value, factor, true):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 9))
    m.p = pyo.Param(initialize=value, mutable=True) if kind == "Param" else pyo.Var()
    if kind != "Param":
        m.p.fix(value)
    m.row = pyo.Constraint(expr=m.y >= where(m.p <= 0, 5, 1e-12 / m.p))
    m.cost = pyo.Objective(expr=m.x * factor(m.p) + 8 * (1 - m.x))
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(true, rel=1e-8))


def test_whole_numbers_beyond_double_precision_prove_nothing():
    m = pyo.ConcreteModel()
    m.a, m.b = (pyo.Var(domain=pyo.Integers, bounds=(low, 2e17)) for low in (1e17, 0))
    m.row, m.cost = pyo.Constraint(expr=m.a == 3 * m.b), pyo.Objective(expr=m.a - 1e17)
    assert lotproof.solve(m, time_limit=1).status == "failed"


@pytest.mark.parametrize(
    ("a", "bound", "true"),
    [(0.3, lambda a: pyo.floor(a / 0.1), 3), (1000.3, lambda a: (a - 1000.2) * 10, 1)],
)
def test_a_bound_made_of_params_is_read_as_written(a, bound, true):
    m = pyo.ConcreteModel()
    m.a = pyo.Param(initialize=a, mutable=True)
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, bound(m.a)))
    m.cost = pyo.Objective(expr=-m.x)
    result = lotproof.solve(m, verify=True)
    assert (result.status, result.cost, result.verified) == ("optimal", -true, True)
    m.a = a + 0.55
    assert lotproof.solve(m).cost == -true - 5


def test_a_row_that_highs_refuses_costs_only_the_certificates_hints():
    m = scratch_model(lambda x, a: pyo.floor(x - a), x=(0, 1), a=(0, 1))
    m.a.fix(1e-18)
    assert lotproof.solve(m, verify=True).verified is not False


@pytest.mark.parametrize(("cost", "true"), [(lambda x, y, z: x, 1e11), (lambda x, y, z: z, 1)])
def test_rows_that_meet_far_away_get_no_false_verdict(cost, true):
    m = scratch_model(cost, x=(None, None), y=(None, None), z=(1, 1 + (true == 1)))
    m.a = pyo.Constraint(expr=m.y >= m.x + 2 - m.z)
    m.b = pyo.Constraint(expr=m.y <= 1.00000000001 * m.x)
    result = lotproof.solve(m, time_limit=1)
    assert result.status != "infeasible" and (result.lower_bound or 0) <= true
