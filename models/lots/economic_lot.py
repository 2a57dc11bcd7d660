"""Harris's EOQ and the EMQ, with quantity discounts and Porteus's investment in setups."""

import math
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from pydantic import model_validator

from ..core.decisions import WIDE, Decision, Pieces, pick
from ..core.fields import NonNegative, Positive, check_capacity, option, parameter
from ..core.ranges import Choice, Range, Recipe, Values, production_rate, rounded
from ..core.registry import register_model
from ..formulas.functions import Term, log, sqrt
from ..formulas.precise import on_paper
from .base.lot import LotModel
from .base.prices import TIER_RANGES, PriceBreaks, check_breaks, drawn_breaks


class Tier(NamedTuple):
    """A lot of Q from `start` to `end` costs surcharge + price·Q to buy."""

    start: float
    end: float
    price: float
    surcharge: float


def _surcharge(so_far: Any, old_price: Any, new_price: Any, units: Any) -> Any:
    return so_far + (old_price - new_price) * units


def _from_draws(v: Values) -> Values:
    holding = v["holding_rate"] * v["price"]
    eoq = math.sqrt(2 * v["demand"] * v["setup_cost"] / holding)
    scale = v["investment_ratio"] * holding * eoq / (2 * v["capital_cost_rate"])
    return (production_rate(v) if v["spare_capacity"] else {}) | {
        "holding_cost": rounded(v["storage_share"] * holding),
        "price_breaks": drawn_breaks(v, eoq, v["price"]),
        "setup_investment_scale": rounded(scale) or None,
    }


_RECIPE = Recipe(
    {
        "demand": Range(100, 1e5),
        "setup_cost": Range(10, 1e4),
        "price": Range(1, 500, meaning="the first price"),
        "holding_rate": Range(0.05, 0.4),
        "storage_share": Range(0.05, 2, zero=0.5, meaning="holding_cost / (holding_rate × price)"),
        "spare_capacity": Range(0.02, 10, zero=0.5, meaning="P/D − 1; 0 for no limit"),
        **TIER_RANGES,
        "discount": Choice(("all-units", "incremental")),
        "capital_cost_rate": Range(0.05, 0.3),
        "investment_ratio": Range(0.05, 2, zero=0.5, meaning="αb / the EOQ's setup cost; 0: none"),
    },
    _from_draws,
)


@register_model
class EconomicLot(LotModel):
    model = "economic-lot"
    title = "EOQ and EMQ, with discounts and investment in cheaper setups"
    random_instances = _RECIPE

    demand: Positive = parameter("D", "units per year", 2400)
    setup_cost: Positive = parameter("S₀", "cost per lot, before investment", 150)
    holding_cost: NonNegative = parameter("h", "cost per unit per year", 2, default=0.0)
    holding_rate: NonNegative = parameter(
        "r", "share of the price paid, per year; adds to holding_cost", 0.25, default=0.0
    )
    unit_cost: NonNegative = option("c", "price of a unit, if there are no breaks", 80, default=0.0)
    production_rate: Positive | None = parameter(
        "P", "units per year, above demand; leave out if a lot arrives at once", 9600, default=None
    )
    price_breaks: PriceBreaks | None = parameter(
        "",
        "min_quantity rising from 0, price not rising; leave out for unit_cost",
        [{"min_quantity": 0, "price": 100}, {"min_quantity": 300, "price": 99}],
        default=None,
    )
    discount: Literal["all-units", "incremental"] = parameter(
        "", '"all-units" or "incremental"', "all-units", default="all-units"
    )
    setup_investment_scale: Positive | None = parameter(
        "b", "investment that divides S by e; leave out for S = S₀", 5000, default=None
    )
    capital_cost_rate: Positive | None = parameter(
        "α", "share of the investment charged per year", 0.2, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.production_rate:
            check_capacity(self.production_rate, self.demand)
        if self.price_breaks:
            check_breaks(self.price_breaks)
            if self.unit_cost:
                raise ValueError("unit_cost and price_breaks both give the price; keep one")
        if self.holding(self.tiers[-1].price) == 0:
            raise ValueError(
                "holding_cost (0) must be greater than 0, or else give a holding_rate, with a "
                "unit_cost or price_breaks above 0; if holding is free, no lot is large enough"
            )
        if self.setup_investment_scale and not self.capital_cost_rate:
            raise ValueError(
                "capital_cost_rate is missing; add it, or leave out setup_investment_scale"
            )
        return self

    @cached_property
    def tiers(self) -> tuple[Tier, ...]:
        """An incremental discount leaves the units below each break at their higher price."""
        first = self.price_breaks[0].price if self.price_breaks else self.unit_cost
        tiers = [Tier(0.0, math.inf, first, 0.0)]
        for each in (self.price_breaks or ())[1:]:
            before = tiers[-1] = tiers[-1]._replace(end=each.min_quantity)
            terms = before.surcharge, before.price, each.price, each.min_quantity
            surcharge = on_paper(_surcharge, *terms) if self.discount == "incremental" else 0.0
            tiers.append(Tier(each.min_quantity, math.inf, each.price, surcharge))
        return tuple(tiers)

    @property
    def peak_share(self) -> float:
        """1 − D/P: the highest stock, as a share of the lot."""
        P = self.production_rate
        return (P - self.demand) / P if P else 1.0

    @property
    def investment_cost(self) -> float:
        """αb: the cost per year of dividing the setup cost by e. It is 0 if that is not offered."""
        return (self.capital_cost_rate or 0.0) * (self.setup_investment_scale or 0.0)

    def holding(self, price: Term) -> Term:
        """H = (h + r·c)(1 − D/P)."""
        return (self.holding_cost + self.holding_rate * price) * self.peak_share

    def eoq(self, tier: Tier) -> float:
        """The best lot at one tier's terms and S = S₀, whether or not it lies in that tier."""
        return sqrt(2 * self.demand * (self.setup_cost + tier.surcharge) / self.holding(tier.price))

    def decisions(self) -> dict[str, Decision]:
        first, last, S0 = self.tiers[0], self.tiers[-1], self.setup_cost
        low, high = self.eoq(first) / WIDE, max(self.eoq(last), last.start) * WIDE
        setup = Decision(S0, S0)
        if invested := self.investment_cost:
            low = min(low, 2 * invested / self.holding(first.price) / WIDE)
            setup = Decision.reducible(S0, low * invested / self.demand)
        return {"order_quantity": Decision(0, math.inf, search=(low, high)), "setup_cost": setup}

    def pieces(self) -> dict[str, Pieces]:
        if len(self.tiers) == 1:
            return {}
        return {"price_tier": Pieces("order_quantity", [tier.start for tier in self.tiers])}

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per year, by part."""
        D, Q, S, c = self.demand, x.order_quantity, x.setup_cost, x.unit_price
        invested = self.investment_cost
        return {
            "purchases": D * c,
            "setup": S * D / Q,
            "holding": self.holding(c) * Q / 2,
            "investment": invested * log(self.setup_cost / S) if invested else 0.0,
        }

    def derived(self, x: Any) -> dict[str, Term]:
        """c(Q), the average price of a unit."""
        chosen = x.price_tier if len(self.tiers) > 1 else [1]
        price = pick(chosen, [tier.price for tier in self.tiers])
        if self.tiers[-1].surcharge:
            price += pick(chosen, [tier.surcharge for tier in self.tiers]) / x.order_quantity
        return {"unit_price": price}

    def unavoidable_cost(self) -> float:
        return self.demand * self.tiers[-1].price
