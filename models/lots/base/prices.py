"""Price breaks, as the models with quantity discounts take them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from ...core.base import Record
from ...core.fields import MAX_PIECES, NonNegative
from ...core.ranges import Range, Values, rounded


class PriceBreak(Record):
    min_quantity: NonNegative
    price: NonNegative


PriceBreaks = Annotated[tuple[PriceBreak, ...], Field(min_length=1, max_length=MAX_PIECES)]


def check_breaks(breaks: Sequence[PriceBreak]) -> None:
    if (first := breaks[0].min_quantity) != 0:
        raise ValueError(f"price_breaks[1].min_quantity ({first:.12g}) must be 0")
    for i, (before, after) in enumerate(pairwise(breaks), start=2):
        if after.min_quantity <= before.min_quantity:
            raise ValueError(
                f"price_breaks[{i}].min_quantity ({after.min_quantity:.12g}) must be greater "
                f"than the one before ({before.min_quantity:.12g}); sort the breaks by quantity"
            )
        if after.price > before.price:
            raise ValueError(
                f"price_breaks[{i}].price ({after.price:.12g}) must not be above "
                f"the one before ({before.price:.12g})"
            )


TIER_RANGES = {
    "tiers": Range(1, 4, integer=True, meaning="number of prices"),
    "break_step": Range(0.2, 4, each="tiers", meaning="width of a tier / EOQ"),
    "price_cut": Range(0.0005, 0.05, each="tiers", meaning="share cut at each break"),
}


def drawn_breaks(v: Values, eoq: float, price: float) -> list[Values]:
    """The breaks that follow from the draws of TIER_RANGES and the first price."""
    breaks, quantity = [], 0.0
    for step, cut in zip(v["break_step"], v["price_cut"], strict=True):
        breaks.append({"min_quantity": rounded(quantity, 6), "price": rounded(price, 6)})
        quantity, price = quantity + step * eoq, price * (1 - cut)
    return breaks
