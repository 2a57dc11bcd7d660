"""economic-lot, against the square-root formulas and the textbook's discounts."""

import math

import pytest

import lotproof

PLAIN = {"model": "economic-lot", "demand": 1000, "setup_cost": 400, "holding_cost": 4}
INVESTING = {"setup_investment_scale": 2000, "capital_cost_rate": 0.2}


def costs_of(instance):
    return {r.method: r.cost for r in lotproof.compare(instance, methods=["reduced"])}


@pytest.mark.parametrize(("changes", "H"), [({}, 4), ({"production_rate": 3200}, 2.75)])
def test_the_square_root_formula_and_porteus(changes, H):
    eoq_cost = math.sqrt(2 * 1000 * 400 * H)
    assert list(costs_of(PLAIN | changes).values()) == pytest.approx([eoq_cost] * 5)
    invested = 800 + 400 * math.log(400 / (800 / H * 400 / 1000))
    assert costs_of(PLAIN | changes | INVESTING) == pytest.approx(
        dict.fromkeys(["exact", "reduced", "porteus"], invested)
        | dict.fromkeys(["price-break-rule", "eoq"], eoq_cost)
    )


def test_porteus_does_not_invest_if_that_does_not_pay():
    result = lotproof.solve(PLAIN | INVESTING | {"setup_investment_scale": 1e5}, "porteus")
    assert (result.policy["setup_cost"], result.cost) == (400, pytest.approx(1788.85438))


@pytest.mark.parametrize(
    ("discount", "cost", "lot", "price"),
    [("all-units", 198_600, 600, 80), ("incremental", 222_762.81368, 1481.89, 80 + 9000 / 1481.89)],
)
@pytest.mark.parametrize("method", ["exact", "reduced", "price-break-rule"])
def test_discounts(discount, cost, lot, price, method):
    result = lotproof.solve(lotproof.load("quantity-discount", {"discount": discount}), method)
    assert result.cost == pytest.approx(cost, rel=1e-9)
    assert list(result.policy.values()) == pytest.approx([lot, 150, price], rel=1e-5)


def test_a_limit_just_below_a_break_keeps_the_higher_price():
    limited = lotproof.load("quantity-discount", {"constraints.store": "order_quantity <= 599"})
    assert lotproof.solve(limited).cost == pytest.approx(2400 * 90 + 1200 + 0.25 * 90 * 150)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holding_cost": None, "holding_rate": 0.2}, "holding_cost .0. must be greater than 0"),
        ({"production_rate": 1000}, "production_rate .1000. must be greater than demand"),
        ({"setup_investment_scale": 5}, "capital_cost_rate is missing"),
        ({"price_breaks": [{"min_quantity": 5, "price": 1}]}, "min_quantity .5. must be 0"),
        ({"price_breaks": [{"min_quantity": 0, "prize": 1}]}, 'did you mean "price"'),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(lotproof.InputError, match=message):
        lotproof.load(PLAIN, changes)


@pytest.mark.parametrize("method", ["exact", "reduced", "eoq", "price-break-rule", "porteus"])
def test_a_unit_cost_with_a_holding_rate(method):
    """Q = √(2·3600·50 / (0.2·80)) = 150, which costs 2,400 beside the purchases."""
    data = {"demand": 3600, "setup_cost": 50, "unit_cost": 80, "holding_rate": 0.2}
    result = lotproof.solve(data | {"model": "economic-lot"}, method)
    assert result.policy["order_quantity"] == pytest.approx(150, rel=1e-4)
    assert result.cost == pytest.approx(3600 * 80 + 2400)


def test_the_price_is_given_once():
    with pytest.raises(lotproof.InputError, match="keep one"):
        lotproof.load("quantity-discount", {"unit_cost": 80})
