"""Moves a solver's plan, which meets its limits only within a tolerance, exactly on to them."""

import math
from fractions import Fraction

import numpy as np

from ...formulas.precise import as_written
from ..base.periods import Periods
from ..base.stock import Netted


def snapped(made: np.ndarray, periods: Periods, netted: Netted, near: float) -> np.ndarray:
    """Each lot and stock that is within `near` units of a limit is put on it.

    A stock is moved by the latest lot that is not on a limit itself, if there is one.
    """
    lots: list[Fraction] = []
    ahead, free = Fraction(0), None
    for t, (given, need, standing) in enumerate(zip(made.tolist(), *netted, strict=True)):
        ends = periods["min_lot"][t], periods["capacity"][t]
        limit = _nearest(
            lot := as_written(given), [as_written(e) for e in ends if 0 < e < math.inf], near
        )
        lots.append(limit if given and limit else lot)
        free = t if given and (not limit or free is None) else free
        ahead += lots[t] - as_written(need)
        levels = [Fraction(0)]
        if (room := periods["storage_limit"][t]) < math.inf:
            levels.append(as_written(room) - as_written(standing))
        if free is not None and (level := _nearest(ahead, levels, near)) is not None:
            lots[free] += level - ahead
            ahead, free = level, None
    return np.array(lots, float)


def _nearest(value: Fraction, limits: list[Fraction], near: float) -> Fraction | None:
    close = (limit for limit in limits if abs(limit - value) <= near)
    return min(close, key=lambda limit: abs(limit - value), default=None)
