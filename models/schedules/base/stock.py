"""Stock on hand and on order, and the demand that is left for production to meet."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ...core.fields import MAX_PERIODS, option
from ...formulas.precise import as_written
from .rounding import least_of, tolerance

LeadTime = Annotated[
    int,
    Field(strict=True, ge=0, le=MAX_PERIODS),
    BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n),
]


def receipts_option() -> Any:
    return option("", "units already ordered, by period of arrival", [0, 30], default=None)


def lead_time_option() -> Any:
    return option("", "whole periods before anything new can arrive", 1, default=0)


def opening_stock_option() -> Any:
    return option("", "units on hand before the first period", 50, default=0.0)


def closing_stock_option() -> Any:
    return option("", "least units left after the last period", 40, default=0.0)


@dataclass(frozen=True, eq=False)
class Netted:
    need: np.ndarray
    """What must be made for each period. The last one's includes the closing stock."""
    standing: np.ndarray
    """Each period's closing stock if every need is made in its own period. No plan has less."""

    def __post_init__(self) -> None:
        for array in self:
            array.flags.writeable = False  # A heuristic must not change what prices it.

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.need, self.standing))


def arrivals(receipts: Sequence[float] | None, horizon: int) -> np.ndarray:
    """The receipts of each period. A short list ends in zeros."""
    if len(receipts := receipts or ()) > horizon:
        raise ValueError(f"receipts has {len(receipts)} values for {horizon} periods; give fewer")
    return np.pad(np.array(receipts, float), (0, horizon - len(receipts)))


def netted(
    demand: np.ndarray, opening_stock: float, closing_stock: float, receipts: np.ndarray
) -> Netted:
    """Stock and receipts serve the earliest demand from their arrival on. Sums are exact."""
    need, standing = np.array(demand, float), np.zeros(len(demand))
    left, closing = as_written(opening_stock), as_written(closing_stock)
    need[-1] = as_written(need[-1]) + closing
    supplied, least = opening_stock, least_of(demand)
    for t, arriving in enumerate(receipts.tolist()):
        if not (left or arriving):
            continue
        left, supplied = left + as_written(arriving) - as_written(need[t]), supplied + arriving
        if abs(left) <= tolerance(supplied, least):
            left = Fraction(0)
        need[t], left = max(0.0, float(-left)), max(Fraction(0), left)
        standing[t] = float(left)
    standing[-1] = as_written(standing[-1]) + closing
    return Netted(need, standing)


def signed(
    demand: np.ndarray, opening_stock: float, closing_stock: float, receipts: np.ndarray
) -> Netted:
    """With backlog, a receipt may serve earlier demand. So here a need may be below 0."""
    need = [as_written(d) - as_written(r) for d, r in zip(demand, receipts, strict=True)]
    need[0] -= as_written(opening_stock)
    need[-1] += as_written(closing_stock)
    return Netted(np.array(need, float), np.append(np.zeros(len(need) - 1), closing_stock))


def rounded_up(amount: Fraction, multiple: float, least: float) -> Fraction:
    """The least whole number of multiples that is as much, within half of its tolerance."""
    size, noise = as_written(multiple), Fraction(tolerance(float(amount), least) / 2)
    return size * math.ceil((amount - noise) / size)


def in_multiples(plain: Netted, multiple: float, least: float) -> Netted:
    """With no backlog, all that is made up to a period is its need so far, rounded up, or more."""
    need, standing, due, made = [], [], Fraction(0), Fraction(0)
    for own, left in zip(*plain, strict=True):
        due += as_written(own)
        need.append(rounded_up(due, multiple, least) - made)
        made += need[-1]
        standing.append(as_written(left) + max(made - due, Fraction(0)))
    return Netted(np.array(need, float), np.array(standing, float))


def too_early(period: str, short: float, lead_time: int) -> str:
    return (
        f"Stock runs {short:.13g} short in {period}, before lead_time ({lead_time}) has passed; "
        "give the opening_stock or receipts that cover it, or a shorter lead_time."
    )
