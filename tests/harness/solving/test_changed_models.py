"""Models from `build` that are edited, nested or cloned get a true verdict."""

import math
import pickle

import pyomo.environ as pyo
import pytest
from built_models import FAMILIES
from pyomo.core.base.matrix_constraint import MatrixConstraint
from rewrites import built_trial

import lotproof
from lotproof.models import where

RUNS = {"model": "dynamic-lot-size", "demand": [10, 30], "setup_cost": 100, "holding_cost": 1}


def plan(demand=(20, 20, 20), **more):
    data = {"model": "capacitated-lot-size", "demand": demand, "setup_cost": 100, "holding_cost": 1}
    model = lotproof.build(data | more)
    model.rules = pyo.ConstraintList()
    return model


def as_block(inner):
    model = pyo.ConcreteModel()
    model.inner = inner
    return model


def outline(model):
    rows = model.component_data_objects(pyo.Constraint)
    return [(r.name, r.active) for r in rows], [
        v.fixed for v in model.component_data_objects(pyo.Var)
    ]


def resale(m):
    m.stock[3].setub(50)
    m.cost_parts["holding"] -= 5 * m.stock[3]


def discount(m):
    m.cost_parts["production"] = sum(where(q >= 70, 8, 10) * q for q in m.quantity.values())


def lost_sales(m):
    """Any demand may be turned away at 4 a unit, but a stock of 5 must be held in period 1."""
    m.balance.deactivate()
    for t in m.periods:
        m.backlog[t].setub(None)
        m.rules.add(
            (m.stock[t - 1] if t > 1 else 0) + m.quantity[t] + m.backlog[t] == 20 + m.stock[t]
        )
    m.cost_parts["backorders"] = 4 * sum(m.backlog.values())


SAFE = {"backorder_cost": 2, "capacity": 25, "unit_cost": [10, 0, 0]}
CHANGES = {
    # The limits, the change, and the least cost, worked out by hand.
    "a lot above all need": ({}, lambda m: m.rules.add(m.quantity[1] >= 100), 100 + 80 + 60 + 40),
    "lots in a ratio": (
        {},
        lambda m: m.rules.add(m.quantity[1] == 2 * m.quantity[2]),
        200 + 20 + 20,
    ),
    "a bound on the last stock": ({}, lambda m: m.stock[3].setlb(1), 100 + 41 + 21 + 1),
    "a fixed lot": ({"capacity": 1e9}, lambda m: m.quantity[1].fix(70), 100 + 50 + 30 + 10),
    "resale in a cost part": ({}, resale, 200 + 20 - 4 * 50),
    "a discount in a cost part": ({}, discount, 100 + 560 + 50 + 30 + 10),
    "a setup that makes nothing": ({}, lambda m: m.rules.add(m.setup[3] == 1), 200 + 20),
    "backlog let in": ({"setup_cost": [100, 1, 100]}, lambda m: m.backlog[1].setub(20), 1 + 20),
    "balances replaced": ({"setup_cost": 300}, lost_sales, 240),
    "a capacity lifted": (
        {"capacity": 30},
        lambda m: [
            (m.quantity[t].setub(60), m.needs_setup[t].set_value(m.quantity[t] <= 60 * m.setup[t]))
            for t in m.periods
        ],
        100 + 40 + 20,
    ),
    "a row put among the windows": (
        {},
        lambda m: m.windows.add(m.quantity[1] >= 61),
        100 + 41 + 21 + 1,
    ),
    "safety stock with backlog": (
        SAFE,
        lambda m: [m.rules.add(m.stock[t] >= 5) for t in (1, 2)],
        560,
    ),
    "a minimum lot dropped": (
        {"capacity": [25, 90, 90], "min_lot": 30},
        lambda m: m.min_lot.deactivate(),
        220,
    ),
    "backlog at the end": ({"backorder_cost": 0.5}, lambda m: m.backlog[3].setub(None), 60),
    "a curved cost": (
        {},
        lambda m: lotproof.add_cost(m, "aim", (m.stock[3] - 5) ** 2),
        160 + 10.5 + 2.25,
    ),
    "maximised": ({"storage_limit": 90}, lambda m: m.cost.set_sense(pyo.maximize), 300 + 270),
}


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("wrapped", [lambda m: m, lambda m: as_block(m).clone()], ids=["", "block"])
def test_a_changed_plan_gets_its_true_optimum(name, wrapped):
    limits, change, cost = CHANGES[name]
    change(model := plan(**limits))
    before = outline(model := wrapped(model))
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert len(result.warnings) == (change is lost_sales) and outline(model) == before


@pytest.mark.parametrize("name", CHANGES)
def test_evaluate_accepts_the_optimum_at_its_cost(name):
    limits, change, cost = CHANGES[name]
    change(model := plan(**limits))
    fresh, before = model.clone(), outline(model)
    judged = lotproof.evaluate(fresh, lotproof.solve(model).policy)
    assert (judged.status, judged.cost) == ("feasible", pytest.approx(cost))
    assert outline(fresh) == before and abs(judged.excess) < 1e-9


def test_safety_stock_that_cannot_be_made():
    model = plan(backorder_cost=2, capacity=20)
    model.rules.add(model.stock[1] >= 5)
    assert lotproof.solve(model).status == "infeasible"


@pytest.mark.parametrize("joint", [lambda m: m.stock[3] - 2.5, lambda m: m.quantity[1] - 30])
def test_two_plans_with_a_joint_row(joint):
    m = pyo.ConcreteModel()
    m.a, m.b = plan([10, 20, 10], capacity=1000), plan([5, 5, 5], capacity=1000)
    m.a.cost.deactivate(), m.b.cost.deactivate()
    m.total = pyo.Objective(expr=m.a.cost.expr + m.b.cost.expr)
    m.joint = pyo.Constraint(expr=joint(m.a) + joint(m.b) >= 0)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(270))


@pytest.mark.parametrize(
    "transformation", ["contrib.remove_zero_terms", "contrib.constraints_to_var_bounds"]
)
def test_a_big_m_that_has_become_a_plain_number_gives_no_bound(transformation):
    (model := plan()).rules.add(model.stock[3] + model.backlog[3] + model.setup[1] >= 6)
    model.setup[1].fix(1)
    pyo.TransformationFactory(transformation).apply_to(model)
    result = lotproof.solve(model)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_a_policy_has_no_stock_beside_a_backlog_even_where_that_is_free():
    model = plan([2, 3, 1], backorder_cost=1, storage_limit=5)
    model.cost.set_value(model.setup[2] - model.quantity[2])
    best = lotproof.solve(model)
    for policy in (best.policy, lotproof.evaluate(model, best.policy).policy):
        assert policy == {"quantities": [0, 10, 0], "stock": [0, 5, 4], "backlog": [2, 0, 0]}


def discounts():
    breaks = [{"min_quantity": q, "price": c} for q, c in [(0, 10), (300, 9), (600, 8.5)]]
    data = {"demand": 1000, "setup_cost": 50, "holding_cost": 2, "price_breaks": breaks}
    return lotproof.build(data | {"model": "economic-lot"})


@pytest.mark.parametrize(
    ("change", "lot", "price"),
    [
        (
            lambda m, rows, p: rows[2].set_value(250 * p[2] + 400 * p[3] <= m.order_quantity),
            400,
            8.5,
        ),
        (lambda m, rows, p: rows[2].deactivate(), 50_000**0.5, 8.5),
        (lambda m, rows, p: rows[3].set_value(m.order_quantity <= 500), 300, 9),
        (
            lambda m, rows, p: (m.order_quantity.setub(None), rows.add(m.order_quantity >= 1e13)),
            1e13,
            8.5,
        ),
    ],
)
def test_the_rows_of_a_choice_of_pieces_may_be_changed(change, lot, price):
    change(m := discounts(), m.price_tier_rules, m.price_tier)
    fresh, best = m.clone(), lotproof.solve(m)
    for result in (best, lotproof.evaluate(fresh, best.policy)):
        assert result.cost == pytest.approx(50_000 / lot + lot + 1000 * price)
        assert result.policy["unit_price"] == price


def test_a_policy_may_give_the_variables_that_were_added():
    (m := discounts()).pallets = pyo.Var(domain=pyo.PositiveIntegers)
    m.whole = pyo.Constraint(expr=m.order_quantity == 70 * m.pallets)
    best = lotproof.solve(m)
    assert (best.policy["pallets"], lotproof.evaluate(m, best.policy).cost) == (9, best.cost)
    assert lotproof.evaluate(m, best.policy | {"pallets": 8}).status == "infeasible"


@pytest.mark.parametrize("name", ["capacitated-year", "growing-shipments", "quantity-discount"])
def test_a_built_model_can_be_pickled(name):
    copy = pickle.loads(pickle.dumps(lotproof.build(name)))
    assert lotproof.solve(copy).cost == pytest.approx(lotproof.solve(name).cost)


def test_a_plan_whose_profit_has_no_end_has_no_bound():
    lotproof.add_cost(model := plan(), "sales", -9 * model.stock[3])
    result = lotproof.solve(model, time_limit=2)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "quantity" in result.warnings[0]


def test_a_big_m_that_cannot_be_lifted_gives_no_bound():
    (model := plan()).setup.domain = pyo.UnitInterval
    result = lotproof.solve(model)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "at most 60" in result.warnings[1]


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.add_component("first", pyo.Constraint(expr=m.first_shipment >= 400)),
        lambda m: m.cost_parts["buyer_holding"].set_value(3 * m.buyer_stock),
        lambda m: (
            m.first_shipment.set_value(-m.first_shipment.expr)
            or m.cost.set_value(m.cost.expr + 9 * m.first_shipment)
        ),
        lambda m: m.equal_shipments.fix(0),
    ],
)
def test_shipments_in_a_block_have_no_bound_if_other_sizes_may_be_better(change):
    change(model := lotproof.build(lotproof.load("growing-shipments", {"max_shipments": 5})))
    result = lotproof.solve(as_block(model))
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "covers only shipments" in result.warnings[1]


def test_evaluate_takes_shipments_in_either_of_their_two_patterns():
    model = lotproof.build(lotproof.load("growing-shipments", {"max_shipments": 5}))
    model.geometric = pyo.Constraint(expr=model.equal_shipments == 0)
    best = lotproof.solve(model.clone())
    assert lotproof.evaluate(model, best.policy).cost == pytest.approx(best.cost)


@pytest.mark.parametrize(
    ("change", "is_warned"),
    [
        (lambda m: m.add_component("most", pyo.Constraint(expr=m.quantity[1] <= 20)), True),
        (lambda m: lotproof.add_cost(m, "rebate", -where(m.quantity[1] >= 50, 100, 0)), True),
        (lambda m: m.cost_parts["holding"].set_value(m.cost_parts["holding"].expr / 2), True),
        (lambda m: m.runs[2, 2].fix(0), True),
        (lambda m: m.flow[2].deactivate(), True),
        (lambda m: m.cost.set_value(3 * m.cost.expr + 7), False),
    ],
)
@pytest.mark.parametrize("wrapped", [lambda m: m, as_block], ids=["", "block"])
def test_a_changed_model_of_runs_carries_its_warning(change, is_warned, wrapped):
    change(model := lotproof.build(RUNS))
    warnings = lotproof.solve(wrapped(model)).warnings
    assert any("only plans of whole runs" in each for each in warnings) == is_warned


@pytest.mark.parametrize("wrapped", [lambda m: m, as_block], ids=["", "block"])
def test_the_old_price_is_not_paid_at_the_break(wrapped):
    """At 300 units the price is 9, so the order is worth only 2,700."""
    breaks = [{"min_quantity": 0, "price": 10}, {"min_quantity": 300, "price": 9}]
    data = {"demand": 1000, "setup_cost": 100, "holding_rate": 0.2, "price_breaks": breaks}
    m = lotproof.build(data | {"model": "economic-lot"})
    m.worth = pyo.Constraint(expr=m.unit_price * m.order_quantity >= 3000)
    m.store = pyo.Constraint(expr=m.order_quantity <= 320)
    assert lotproof.solve(wrapped(m)).status == "infeasible"


def test_a_block_at_the_edge_of_its_range_has_no_bound():
    m = lotproof.build(
        {"model": "economic-lot", "demand": 1000, "setup_cost": 9, "holding_cost": 1}
    )
    m.cost_parts["holding"] = 0
    result = lotproof.solve(as_block(m))
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "order_quantity of inner" in result.warnings[0] and "as it grows" in result.warnings[0]


@pytest.mark.parametrize("rename", [True, False])
def test_a_scaled_copy_is_refused(rename):
    model = plan()
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.quantity[1]] = 0.1
    scaled = pyo.TransformationFactory("core.scale_model").create_using(model, rename=rename)
    with pytest.raises(lotproof.InputError, match="scale_model"):
        lotproof.solve(scaled)


def test_a_matrix_constraint_is_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None))
    sides = [4, 1, None], [None, 1, 9]
    m.rows = MatrixConstraint(
        [1, 1, 1, -1, 1], [0, 1, 0, 1, 1], [0, 2, 4, 5], *sides, [*m.x.values()]
    )
    m.cost = pyo.Objective(expr=m.x[0] ** 2 + m.x[1])
    with pytest.raises(lotproof.InputError, match="rows: a MatrixConstraint"):
        lotproof.solve(m)


def test_a_cost_keeps_its_digits_where_terms_cancel():
    """As the decay tends to 0 this is the EOQ's cost, and it rises by 400·decay·T²."""
    m, decay = pyo.ConcreteModel(), 1e-8
    m.T = pyo.Var(bounds=(0.001, 10))
    held = 2400 / decay**2 * (pyo.exp(decay * m.T) - decay * m.T - 1)
    m.cost = pyo.Objective(expr=(200 + held) / m.T)
    least = pytest.approx(2 * math.sqrt(200 * 1200) + 400 * decay / 6, rel=1e-12)
    assert lotproof.solve(m).cost == least
    formula = "2400 / 1e-16 * (exp(1e-8 * order_quantity) - 1e-8 * order_quantity - 1)"
    data = {"model": "economic-lot", "demand": 1, "setup_cost": 1, "holding_cost": 1}
    policy = {"order_quantity": 0.5}
    priced = lotproof.evaluate(data | {"added_costs": {"decay": formula}}, policy, time_limit=0.1)
    assert priced.components["decay"] == pytest.approx(300 + 5e-7, rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sample_against_enumeration(family):
    for seed in range(12):
        outcome = built_trial(FAMILIES[family], seed, is_thorough=seed < 2)
        assert outcome.proved and not outcome.fault, outcome


@pytest.mark.parametrize("side", [lambda x: pyo.sqrt(x - 10), lambda x: pyo.log(x - 9)])
def test_a_functions_domain_may_call_for_more_than_the_demand(side):
    """Each row needs more than the demand of 7, so no lot may be cut down to that."""
    data = {"demand": [3, 4], "setup_cost": 100, "holding_cost": 1, "min_lot": 6}
    m = lotproof.build(data | {"model": "capacitated-lot-size"})
    m.row = pyo.Constraint(expr=side(m.quantity[1] + m.quantity[2]) <= 3)
    result = lotproof.solve(m, time_limit=1)
    assert result.status != "infeasible" and (result.lower_bound or 0) <= 110


def test_a_functions_domain_may_call_for_another_list_of_shipments():
    rows = {"constraints.a": "sqrt(first_shipment - 400) <= 20", "constraints.b": "lot_size == 550"}
    instance = lotproof.load("growing-shipments", rows)
    assert instance.price({"shipments": [400, 150]}).cost < 2241
    assert lotproof.solve(instance, time_limit=1).lower_bound is None


def test_stock_and_backlog_stay_apart_when_a_demand_is_edited():
    """A reward for stock would pay for holding both. The best plan makes 50 at once."""
    m = plan((20, 20), backorder_cost=1)
    m.balance[2].set_value(m.stock[1] - m.backlog[1] + m.quantity[2] - m.stock[2] == 30)
    m.stock[1].setub(80)
    m.stock[2].fix(0)
    m.cost_parts["holding"] -= 4 * m.stock[1]
    result = lotproof.solve(m)
    assert (result.status, result.cost, result.warnings) == ("optimal", pytest.approx(10), [])


def test_a_backlog_with_another_meaning_carries_a_warning():
    m = plan(backorder_cost=1)
    m.balance[2].set_value(
        m.stock[1] - m.backlog[1] / 2 + m.quantity[2] - m.stock[2] + m.backlog[2] == 20
    )
    assert "may close with both" in lotproof.solve(m).warnings[0]


def test_a_plan_costs_the_same_in_solve_and_in_evaluate():
    """With one lot in period 2, a stock of −10 and a backlog of 10 cost nothing together."""
    m = plan((20, 20), backorder_cost=1)
    m.stock[1].setlb(-10)
    result = lotproof.solve(m)
    assert result.cost == lotproof.evaluate(m, result.policy).cost == pytest.approx(100)


def test_a_smaller_pack_leaves_no_limit_on_the_packs():
    m = plan((6,), lot_multiple=4, capacity=8)
    m.lot_multiple[1].set_value(m.quantity[1] == 2 * m.multiples[1])
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", 100)


def test_windows_under_another_name_are_still_left_out():
    m = plan((20, 20))
    m.del_component(rows := m.windows)
    m.cuts = rows
    m.balance[1].set_value(m.quantity[1] - m.stock[1] == 0)
    assert lotproof.solve(m).cost == 100


def test_a_curved_cost_in_a_plan_with_backlog():
    """One lot of 9 in the first period meets the target, and leaves a stock of 7."""
    m = plan((2, 7), backorder_cost=1, lot_multiple=1, capacity=12)
    lotproof.add_cost(m, "target", (m.stock[1] - 7) ** 2)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(107))


def test_a_count_of_shipments_cannot_be_relaxed():
    m = lotproof.build("growing-shipments")
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    with pytest.raises(lotproof.InputError, match="keep it an integer"):
        lotproof.solve(m)


def test_lost_sales_may_stand_beside_stock_in_the_last_period():
    """A unit costs 10 to make and 4 to lose, so only the closing stock is made."""
    lost_sales(m := plan(backorder_cost=1, unit_cost=10, closing_stock=5))
    m.backlog.setub(20)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(4 * 60 + 100 + 50 + 5))


@pytest.mark.parametrize("is_split", [False, True])
def test_a_fixed_stock_is_kept_apart_from_backlog(is_split):
    """It takes a lot of 15, and then one of 25."""
    m = plan((10, 30), backorder_cost=2)
    m.stock[1].fix(5)
    for row in m.balance.values() if is_split else ():
        row.deactivate()
        m.rules.add(row.body <= row.upper)
        m.rules.add(row.body >= row.lower)
    result = lotproof.solve(m)
    assert (result.status, result.cost, result.warnings) == ("optimal", pytest.approx(205), [])
    assert m.stock[1].fixed


def test_more_shipments_than_the_patterns_hold_get_no_bound():
    m = lotproof.build(lotproof.load("growing-shipments", {"max_shipments": 3}))
    m.ties.deactivate()
    assert lotproof.solve(m).lower_bound is None


def test_evaluate_takes_a_plan_with_backlog_and_a_curved_cost():
    m = plan((10, 20), backorder_cost=2)
    lotproof.add_cost(m, "congestion", 0.01 * m.stock[1] ** 2)
    costs = [lotproof.evaluate(m, {"quantities": lots}).cost for lots in ([0, 30], [30, 0])]
    assert costs == pytest.approx([100 + 20, 100 + 20 + 4])


def test_evaluate_sees_a_stock_just_beyond_a_jump():
    m = plan((10,))
    lotproof.add_cost(m, "empty", where(m.stock[1] <= 0, 9, 0))
    fresh, result = m.clone(), lotproof.solve(m)
    assert lotproof.evaluate(fresh, result.policy).cost == result.cost == pytest.approx(100)


def test_a_list_of_shipments_is_priced_by_its_own_sizes():
    instance = lotproof.load("growing-shipments", {"max_shipments": 5})
    m = lotproof.build(instance)
    lotproof.add_cost(m, "fee", where(m.largest_shipment <= 400, 200, 0))
    result = lotproof.solve(m)
    sizes = result.policy["shipments"]
    assert max(sizes) > 400 and result.components["fee"] == 0
    assert lotproof.evaluate(m, {"shipments": [39.0625, 125, 400]}).components["fee"] == 200


def test_a_cost_is_added_to_the_objective_in_use():
    m = plan((20,))
    m.cost.deactivate()
    m.profit = pyo.Objective(expr=500 - m.cost.expr, sense=pyo.maximize)
    lotproof.add_cost(m, "fee", 30)
    m.del_component("cost_parts")
    assert lotproof.solve(m).cost == 500 - 100 - 30


def test_components_that_leave_their_block_give_no_bound():
    m, other = plan(), pyo.ConcreteModel()
    for part in [*m.component_objects(descend_into=False)]:
        name = part.local_name
        m.del_component(part)
        other.add_component(name, part)
    result = lotproof.solve(other)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_an_inactive_item_has_no_policy():
    m = lotproof.build("regina-shared-store")
    m.shared["store"].deactivate()
    m.item["regina-bottle-supplier"].deactivate()
    m.cost.expr = m.item["regina-cup-supplier"].order_quantity
    m.item["regina-cup-supplier"].order_quantity.setlb(1)
    with pytest.raises(lotproof.InputError, match="is inactive"):
        lotproof.solve(m)


def test_a_window_does_not_stand_in_for_a_row_that_was_replaced():
    m = plan([3, 4, 5], setup_cost=10, lead_time=1, opening_stock=3)
    m.needs_setup[1].set_value(m.quantity[1] <= 100 * m.setup[1])
    m.quantity[1].setub(100)
    for t, lot in enumerate([9, 0, 0], start=1):
        m.quantity[t].fix(lot)
        m.setup[t].fix(int(lot > 0))
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", 10 + 9 + 5)


def test_an_unproved_plan_pays_for_no_idle_setup(monkeypatch):
    from lotproof.solvers import exact
    from lotproof.solvers.outcome import Outcome, Stop

    def stopped(reading, *_):
        values = {"quantity[1]": 7, "stock[1]": 4, "setup[1]": 1, "setup[2]": 1}
        point = [values.get(getattr(v, "name", ""), 0) for v in reading.problem.variables]
        return Outcome(point=exact.np.array(point, float), cost=204, stop=Stop.TIME)

    m = plan([3, 4])
    m.windows.deactivate()
    monkeypatch.setattr(exact, "outcome_of", stopped)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("feasible", 100 + 4)


def test_a_big_m_that_was_raised_to_the_capacity_is_no_restriction():
    m = plan([3, 2, 4], setup_cost=10, capacity=20)
    m.rules.add(m.stock[1] >= 17)
    results = [lotproof.solve(m) for _ in range(2)]
    assert [(each.status, each.cost) for each in results] == [("optimal", 10 + 17 + 15 + 11)] * 2


def test_add_cost_needs_a_built_model():
    with pytest.raises(lotproof.InputError, match="needs a whole model from build"):
        lotproof.add_cost(as_block(plan()), "fee", 1)
