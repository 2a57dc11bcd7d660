"""Costs that jump just where a limit lies, or where rounding decides the side."""

import math

import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.models import (
    Decision,
    LotModel,
    Pieces,
    ceil,
    floor,
    log,
    maximum,
    minimum,
    pick,
    where,
)

EOQ = {"model": "economic-lot", "demand": 1000, "setup_cost": 10, "holding_cost": 2}
"""The cost is 10,000/Q + Q."""


def solved(limit, fee):
    formulas = {"constraints.limit": limit, "added_costs.fee": fee}
    return lotproof.solve(lotproof.load(EOQ, {k: v for k, v in formulas.items() if v}))


@pytest.mark.parametrize(
    ("limit", "fee", "cost"),
    [
        ("order_quantity >= 200", "where(order_quantity < 200, 0, 900)", 1150),
        ("order_quantity >= 200", "900 * floor(order_quantity / 200)", 1150),
        ("order_quantity <= 50", "where(order_quantity <= 50, 900, 0)", 1150),
        ("order_quantity >= 199.999999", "where(order_quantity < 200, 0, 900)", 249.99999925),
        ("order_quantity >= 10", "where(order_quantity < 50, 0, 900)", 250),
    ],
)
def test_the_tolerance_does_not_carry_a_point_across_a_jump(limit, fee, cost):
    result = solved(limit, fee)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-9))


@pytest.mark.parametrize("limit", ["order_quantity ** 2 >= 40000", "demand / order_quantity <= 5"])
def test_a_side_that_only_a_curved_limit_leaves_empty_stays_in_the_bound(limit):
    result = solved(limit, "where(order_quantity >= 200, 900, 0)")
    assert (result.status, result.cost) == ("feasible", 1150)
    assert result.lower_bound == pytest.approx(250) and "at a jump" in result.warnings[0]


def test_the_cheap_side_stands_when_another_row_holds_only_within_its_tolerance():
    m = pyo.ConcreteModel()
    m.q, m.y = pyo.Var(bounds=(1, 500)), pyo.Var(bounds=(1, 9))
    m.row = pyo.Constraint(expr=m.y**3 + pyo.log(m.y) == 7.1)
    m.cost = pyo.Objective(expr=1e4 / m.q + m.q + where(m.q < 50, 0, 900))
    result = lotproof.solve(m)
    assert (result.status, result.cost, m.q.value < 50) == ("optimal", pytest.approx(250), True)


class Surcharge(LotModel):
    model = "surcharge"
    low: float = 1
    least: float = 1
    whole: bool = False

    def decisions(self):
        return {"q": Decision(self.low, 999, integer=self.whole)}

    def pieces(self):
        return {"tier": Pieces("q", [0, 50])}

    def costs(self, x):
        return {"all": 1e4 / x.q + x.q + pick(x.tier, [0, 900])}

    def limits(self, x):
        return {"least": (self.least, x.q)}


@pytest.mark.parametrize(
    ("changes", "cost"),
    [({"least": 50}, 1100), ({"low": 50}, 1100), ({}, 250), ({"whole": True}, 1e4 / 49 + 49)],
)
@pytest.mark.parametrize("built", [False, True])
def test_a_piece_does_not_include_its_end(changes, cost, built):
    instance = Surcharge(**changes)
    result = lotproof.solve(instance.formulate() if built else instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-9))


def test_the_first_piece_reaches_below_its_start():
    class Late(Surcharge):
        def pieces(self):
            return {"tier": Pieces("q", [150, 200])}

    assert lotproof.solve(Late()).lower_bound == pytest.approx(200)


@pytest.mark.parametrize("weight", [0.07, 0.3, 1.1, 1.3, 2.7, 3.3, 12.5, 19])
@pytest.mark.parametrize("capacity", [7, 110, 1000])
def test_a_full_truck_is_not_charged_as_two(weight, capacity):
    fee = f"500 * ceil({weight} * order_quantity / {capacity}) * demand / order_quantity"
    load = capacity / weight
    lots = [(n, min(n * load, math.sqrt(1e4 + 5e5 * n))) for n in range(1, 500)]
    best = min((1e4 + 5e5 * n) / q + q for n, q in lots)
    result = solved(None, fee)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-8))


def model_of(cost, *rows, **ranges):
    """A range with a third entry is that of an integer."""
    m = pyo.ConcreteModel()
    for name, ends in ranges.items():
        setattr(m, name, pyo.Var(bounds=ends[:2], domain=pyo.Integers if ends[2:] else pyo.Reals))
    variables = [m.component(name) for name in ranges]
    m.cost, m.rows = pyo.Objective(expr=cost(*variables)), pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(*variables))
    return m


@pytest.mark.parametrize(
    ("model", "least"),
    [
        (model_of(lambda x: where(x > 0, 1 + x**0.1, 1.05), x=(0, 10)), 1),
        (model_of(lambda x: 1 + x, lambda x: ceil(x / 1e9) >= 1, x=(0, 1e10)), 1),
        (model_of(lambda x: -ceil(x / 1e9), x=(0, 1e-3)), -1),
        (model_of(lambda x: -ceil(x), x=(0, 1)), -1),
        (model_of(lambda x, y: floor(ceil(x) - y), x=(1, 5), y=(1, 7)), -6),
        (model_of(floor, x=(-1e-12, 5)), -1),
        (model_of(lambda x: where(x > 1e9, 1, 5), x=(0, 1e9 + 1e-4)), 1),
        (model_of(lambda x: where(x > 1e9, 1, 5), x=(0, 10**9 + 1, "whole")), 1),
        (model_of(lambda x: -x - 3, lambda x: 2 * floor(x) <= 1, x=(0, 2, "whole")), -3),
        (model_of(lambda x: -minimum(floor(x), 10), x=(0, 2.5)), -2),
        (model_of(maximum, lambda x, y: x + y >= 5, x=(0, None), y=(0, None)), 2.5),
    ],
)
def test_the_bound_covers_the_points_beside_an_edge(model, least):
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-8))
    assert result.lower_bound <= least


@pytest.mark.parametrize("size", range(41, 60))
@pytest.mark.parametrize(
    ("fee", "least"),
    [("where(order_quantity >= {0}, 0, 500)", 0), ("-300 * floor(order_quantity / {0})", -300)],
)
def test_two_steps_that_meet_at_a_full_truck(size, fee, least):
    result = solved(None, f"900 * ceil(order_quantity / {size}) + {fee.format(size)}")
    assert (result.status, result.policy["order_quantity"]) == ("optimal", size)
    assert result.cost == pytest.approx(1e4 / size + size + 900 + least)


@pytest.mark.parametrize("size", [391, 393, 396, 415, 420, 422, 428])
def test_two_steps_that_meet_in_a_pyomo_model(size):
    m = pyo.ConcreteModel()
    m.q = pyo.Var(bounds=(1, 5000))
    steps = 900 * ceil(m.q / size) + where(m.q >= size, 0, 500)
    m.cost = pyo.Objective(expr=1e5 / m.q + m.q + steps)
    result = lotproof.solve(m)
    assert (result.status, m.q.value) == ("optimal", size)


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6, 1e-9])
def test_an_open_edge_in_small_units(unit):
    def cost(x):
        return pyo.Expr_if(x > 4 * unit, 3 * x, 4 * x) / unit

    result = lotproof.solve(model_of(cost, lambda x: x >= 4 * unit, x=(0, 19 * unit)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(12, rel=1e-8))
    assert result.lower_bound <= 12


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6])
def test_steps_on_two_lots_that_share_a_total(unit):
    """The cost falls to 22 as x rises to 4 units, and is 34 there."""

    def cost(x, y):
        steps = 12 * pyo.floor(x / (2 * unit)) + 12 * pyo.ceil(y / (4 * unit))
        priced = pyo.Expr_if(x > 3 * unit, x, 2 * x) + pyo.Expr_if(y < 3 * unit, y, 0)
        return steps + (priced - 2 * x) / unit

    ranges = {"x": (2 * unit, 6 * unit), "y": (0, 6 * unit)}
    result = lotproof.solve(model_of(cost, lambda x, y: x + y == 6 * unit, **ranges))
    assert (result.status, result.cost) == ("optimal", pytest.approx(22, rel=1e-8))
    assert result.lower_bound <= 22


@pytest.mark.parametrize("edge", [6e5, 6e8, 6e9])
def test_a_cheap_side_that_is_one_unit_wide_stays_within_the_bound(edge):
    def cost(x, y):
        return 100 + pyo.Expr_if(y > edge, 0, 9) + x / 1e8

    whole = 0, edge + 1
    result = lotproof.solve(model_of(cost, lambda x, y: x + y == edge + 1, x=whole, y=whole))
    assert (result.lower_bound or 0) <= 100
    assert result.status == "feasible" or result.cost == pytest.approx(100)


def test_a_cost_that_falls_steeply_toward_an_edge_stays_within_the_bound():
    model = model_of(lambda x: where(x > 0, 1 + x**0.1, 1.05), lambda x: x >= 0, x=(0, 10))
    assert lotproof.solve(model).lower_bound <= 1


FULL = 600_000
"""Twelve trucks of 50,000. Pyomo multiplies by 2e-05, and gets a little more than 12."""


@pytest.mark.parametrize("whole", [(), ("whole",)])
def test_rounding_does_not_open_a_step_beyond_a_bound(whole):
    for trucks in (pyo.ceil, ceil):
        model = model_of(lambda q, trucks=trucks: -trucks(q / 50_000), q=(0, FULL, *whole))
        result = lotproof.solve(model)
        assert (result.status, result.cost) == ("optimal", -12)


@pytest.mark.parametrize("by_row", [False, True])
def test_a_lot_held_one_place_inside_an_open_edge_stays_on_the_cheap_side(by_row):
    lot = math.nextafter(200, 0)
    rows, ends = ([lambda q: q == lot], (1, 500)) if by_row else ([], (lot, lot))
    model = model_of(lambda q: 1 + pyo.Expr_if(q < 200, 0, 900), *rows, q=ends)
    assert lotproof.solve(model).cost == 1


@pytest.mark.parametrize(
    "trucks",
    [
        lambda q: pyo.ceil(q / 50_000),
        lambda q: pyo.Expr_if(q / 50_000 <= 12, 12, 13),
        lambda q: pyo.ceil(0.07 * q / 3500),
        lambda q: ceil(q / 50_000),
    ],
)
@pytest.mark.parametrize(("lot", "status"), [(FULL, "optimal"), (FULL + 1e-9, "infeasible")])
def test_a_fixed_lot_is_on_the_side_of_a_step_that_it_is_on_paper(trucks, lot, status):
    model = model_of(lambda q, z: 1 + z, lambda q, z: trucks(q) + z <= 12, q=(0, 1e6), z=(0, 1))
    model.q.fix(lot)
    assert lotproof.solve(model).status == status


@pytest.mark.parametrize("trucks", [ceil, lambda x: pyo.ceil(x - 1e-9)])
def test_a_discount_that_starts_at_a_full_truck(trucks):
    def cost(q):
        return 100 * trucks(q / 50_000) + pyo.Expr_if(q >= FULL / 2, 0, 1000)

    result = lotproof.solve(model_of(cost, q=(1000, 1e6)))
    assert (result.status, result.cost) == ("optimal", 600)


def test_whole_numbers_may_bring_a_root_to_zero():
    whole = 0, 5, "whole"
    model = model_of(lambda x, y: 10 * pyo.sqrt(x + 5 - y) + x * y + 1, x=whole, y=whole)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", 1)


def two_lots(x, y):
    """Least at 300 and 200. With x + y = s, it is 250,000/s + s."""
    return 90_000 / x + x + 40_000 / y + y


@pytest.mark.parametrize(
    ("steps", "row", "cost"),
    [
        (lambda s: where(s < 600, 0, 100), lambda s: s >= 600, 250_000 / 600 + 700),
        (lambda s: where(s < 600, 0, 100), lambda s: 0.3 * s == 180, 250_000 / 600 + 700),
        (lambda s: where(s < 600, 0, 100), lambda s: s >= 599.999, 250_000 / 599.999 + 599.999),
        (lambda s: 200 * floor(s / 300), lambda s: s >= 600, 250_000 / 600 + 1000),
        (lambda s: where(s > 400, 0, 100), lambda s: s <= 400, 1125),
        (lambda s: 200 * ceil(s / 200) + where(s > 400, 0, 100), lambda s: s >= 0, 1525),
        (lambda s: 200 * ceil(s / 200) + where(s >= 400, 0, 100), lambda s: s >= 0, 1425),
        (lambda s: 500 * floor(s / 200) - 900 * floor(s / 400), lambda s: s >= 400, 1100),
    ],
)
def test_a_step_on_a_sum_meets_a_limit_or_another_step(steps, row, cost):
    model = model_of(
        lambda x, y: two_lots(x, y) + steps(x + y),
        lambda x, y: row(x + y),
        x=(10, 1000),
        y=(10, 1000),
    )
    result = lotproof.solve(model, time_limit=20)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-8))


def test_the_rounding_of_a_sum_does_not_give_the_cheap_side_of_two_steps():
    def cost(x, y):
        discounts = where(x > 300, 0, 200) + where(y >= 250, 0, 200)
        return 50_000 / x + x + 50_000 / y + y + discounts + where(x + y > 550, 100, 0)

    result = lotproof.solve(model_of(cost, x=(10, 2000), y=(10, 2000)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(500 / 3 + 850, rel=1e-8))


def test_trucks_in_a_cost_whose_constant_a_binary_cancels():
    """One order of 190 costs 100 + 4 × 20, two fees of 30, and 180 to hold."""

    def cost(a, b, c):
        each = (
            where(q > 0, 100, 0) + 20 * ceil(q / 50) + where(q >= 100, 0, 30) for q in (a, b, c)
        )
        return sum(each) + (a - 70) + (a + b - 130) + (a + b + c - 190)

    rows = lambda a, b, c: a >= 70, lambda a, b, c: a + b >= 130, lambda a, b, c: a + b + c >= 190
    result = lotproof.solve(model_of(cost, *rows, a=(0, 190), b=(0, 190), c=(0, 190)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(420))


BINARY = 0, 1, "whole"


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("others", [0, 1])
def test_a_big_m_in_a_condition_does_not_widen_the_strip(big, others):
    """The limit rules the rebate out, so x is 40."""
    model = model_of(
        lambda x, y, t: 500 - 0.6 * x + 10 * t + where(x + others * y > 40 + big * t, -50, 0),
        lambda x, y, t: x + others * y <= 40,
        lambda x, y, t: ceil((x + others * y) / 40) >= 1,
        x=(0, 400),
        y=(0, 400),
        t=BINARY,
    )
    result = lotproof.solve(model, time_limit=20)
    assert (result.status, result.cost) == ("optimal", pytest.approx(476))


@pytest.mark.parametrize("load", [3e7 + 0.1, 7e8 / 3, 1e9 + 0.7])
@pytest.mark.parametrize("weight", [0.3, 0.7, 1.1])
def test_a_step_and_a_limit_that_share_an_integer_leave_it_free(load, weight):
    model = model_of(
        lambda x, y, t: 100 - 10 * t + x / load + where(x + y >= load * t - 1, -5, 0),
        lambda x, y, t: weight * x + weight * y <= weight * load * t - weight,
        x=(0, 9 * load),
        y=(0, 9 * load),
        t=(1, 8, "whole"),
    )
    assert lotproof.solve(model, time_limit=2).lower_bound <= 15


@pytest.mark.parametrize("trucks", [floor, lambda s: where(s < 1, 1, 0)])
def test_a_second_step_on_the_same_sum_does_not_carry_a_point_across(trucks):
    model = model_of(
        lambda x, y: 1200 / x + 10_000 / y + (s := 1.2 * x + 2.5 * y) + where(s > 100, -45, 0),
        lambda x, y: 1.2 * x + 2.5 * y <= 100,
        lambda x, y: trucks((1.2 * x + 2.5 * y) / 100) <= 3,
        x=(1, 500),
        y=(1, 500),
    )
    result = lotproof.solve(model)
    least = (math.sqrt(1440) + math.sqrt(25_000)) ** 2 / 100 + 100
    assert (result.status, result.cost) == ("optimal", pytest.approx(least))


def test_a_point_that_rounding_makes_cheaper_is_not_optimal():
    """0.7 × 80 is 56, so the fee of 100 is due, and the least cost is 664."""

    def cost(x, y):
        s = 0.7 * x + 0.7 * y
        return 500 + 1.3 * x + 2.9 * y + where(s >= 56, -40, -y) + where(s <= 56, 100, 0)

    rows = lambda x, y: 1.4 * x + 1.4 * y == 112, lambda x, y: floor((0.7 * x + 0.7 * y) / 56) <= 3
    result = lotproof.solve(model_of(cost, *rows, x=(0, 100), y=(0, 100)))
    assert result.status == "feasible" or result.cost == pytest.approx(664)


def test_an_equality_that_repeats_a_helpers_sum_in_other_units():
    """The sum is 3,000. x gains the most for its weight, and y takes what is left."""
    model = model_of(
        lambda x, y, z, s: -0.4 * x - 1.5 * y - 1.1 * z + where(s > 1500, -45, 0),
        lambda x, y, z, s: s == 2.5 * x + 19.99 * y + 19.99 * z,
        lambda x, y, z, s: 2.75 * x + 21.989 * y + 21.989 * z == 3300,
        x=(10, 100),
        y=(10, 500),
        z=(0, 100),
        s=(0, 24_488),
    )
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(-85 - 1.5 * 2750 / 19.99))


@pytest.mark.parametrize(
    ("edge", "row"),
    [
        (0, lambda x, y: x**2 <= 100 * y),
        (0, lambda x, y: x**6 == 100 * y),
        (3, lambda x, y: x**2 - 6 * x + 9 <= 100 * y),
    ],
)
def test_a_row_with_no_slope_does_not_let_a_point_across_a_jump(edge, row):
    """The rebate needs y = 1, which costs more than it saves."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(domain=pyo.Binary)
    m.row = pyo.Constraint(expr=row(m.x, m.y))
    m.cost = pyo.Objective(expr=1 + m.x + 60 * m.y - where(m.x > edge, 50, 0))
    assert lotproof.solve(m).cost == pytest.approx(1 + edge)


def test_a_policy_just_beyond_a_price_break_is_priced_in_its_own_tier():
    m = lotproof.build("quantity-discount")
    lotproof.add_cost(m, "rebate", -4800 * m.unit_price)
    for lot, price in ((299.999999997, 100), (300.000000003, 90)):
        assert lotproof.evaluate(m, {"order_quantity": lot}).policy["unit_price"] == price


def as_integers(m):
    m.price_tier.domain = pyo.NonNegativeIntegers


def renamed(m):
    m.del_component(rules := m.price_tier_rules)
    m.tiers = rules


@pytest.mark.parametrize("change", [as_integers, renamed])
def test_a_range_includes_its_start_under_another_name_or_domain(change):
    change(m := lotproof.build("quantity-discount"))
    m.order_quantity.fix(300)
    m.cost.expr = -m.unit_price
    result = lotproof.solve(m)
    assert (result.status, result.cost, result.warnings) == ("optimal", -90, [])


def test_relaxed_pieces_follow_wider_bounds_and_carry_a_warning():
    m = lotproof.build("putri")
    m.crashing_interval.domain = pyo.UnitInterval
    m.lead_time.setub(12)
    m.cost.expr = -m.lead_time
    result = lotproof.solve(m)
    assert result.cost == pytest.approx(-12) and "have been changed" in result.warnings[-1]


@pytest.mark.parametrize(
    ("cost", "row", "least"),
    [
        ("10 - floor(Q)", "Q <= 4.9999999999", 6),
        ("10 - floor(Q)", "Q == 4.9999999999", 6),
        ("where(Q >= 6, 1, 9) + Q / 10", "0.66666666667 * Q <= 4", 9),
    ],
)
def test_a_row_that_stops_just_short_of_a_closed_side(cost, row, least):
    tables = {"decisions": {"Q": {"low": 0, "high": 10}}, "constraints": {"row": row}}
    result = lotproof.solve({"model": "formulas", "costs": {"all": cost}, **tables})
    assert result.status != "optimal" or result.cost == pytest.approx(least)


@pytest.mark.parametrize(
    ("starts", "prices", "status"),
    [
        ([0, 1e12], [9, 1], "feasible"),
        ([0, 1e-12], [1, 9], "feasible"),
        ([0, 50], [9, 1], "optimal"),
    ],
)
def test_a_tier_beyond_the_range_searched_leaves_no_bound(starts, prices, status):
    class Tiered(LotModel):
        model = "tiered"

        def decisions(self):
            return {"q": Decision.positive(1)}

        def pieces(self):
            return {"tier": Pieces("q", starts)}

        def costs(self, x):
            return {"purchase": pick(x.tier, prices), "storage": log(x.q) ** 2 / 1000}

    for source in (Tiered(), lotproof.build(Tiered())):
        result = lotproof.solve(source)
        assert result.status == status
        assert (result.lower_bound is None) == ("beyond the range" in " ".join(result.warnings))
        assert (result.lower_bound is None) == (status == "feasible")
    if status == "optimal":
        assert "q from 1e-09 to 1e+09" in lotproof.solve(Tiered()).warnings[-1]
