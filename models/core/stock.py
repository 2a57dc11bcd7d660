"""Opening and closing stock, and the demand that is left for production to meet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .fields import option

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
    """The opening stock serves the earliest demand."""
    gross = np.append(demand[:-1], demand[-1] + closing_stock)
    left = opening_stock - gross.cumsum()
    left[np.abs(left) <= NOISE * opening_stock] = 0.0
    before, standing = np.append(opening_stock, left[:-1]), np.maximum(left, 0.0)
    standing[-1] += closing_stock
    return Netted(np.where(before > 0, np.maximum(0.0 - left, 0.0), gross), standing)
