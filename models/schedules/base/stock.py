"""Opening and closing stock, and the demand that is left for production to meet."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...core.fields import option
from ...formulas.precise import as_written

NOISE = 1e-12
"""A stock this small beside all that has flowed through it is rounding, and counts as 0."""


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


def netted(demand: np.ndarray, opening_stock: float, closing_stock: float) -> Netted:
    """The opening stock serves the earliest demand. Sums are exact, so no digits cancel."""
    need, standing = np.array(demand, float), np.zeros(len(demand))
    left, closing = as_written(opening_stock), as_written(closing_stock)
    need[-1] = as_written(need[-1]) + closing
    for t in range(len(need)):
        if left <= 0:
            break
        left -= as_written(need[t])
        if abs(left) <= NOISE * opening_stock:
            left = Fraction(0)
        need[t], standing[t] = max(0.0, float(-left)), max(0.0, float(left))
    standing[-1] = as_written(standing[-1]) + closing
    return Netted(need, standing)
