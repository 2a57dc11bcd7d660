"""How far a plan may pass a limit, and the stock that it leaves."""

from decimal import Context, Decimal
from typing import Any

import numpy as np

NOISE = 1e-12
"""The most that rounding can be, as a share of the amounts involved."""
ULP = 2.0**-52
_EXACT = Context(prec=60)


def least_of(amounts: np.ndarray) -> Any:
    """Along the last axis: the least amount above 0, or 1 if that is less."""
    return amounts.min(axis=-1, initial=1.0, where=amounts > 0)


def tolerance(size: Any, least: Any) -> Any:
    """NOISE of `size`, but at most a thousandth of the `least` amount that must not be lost in it,
    as far as doubles can tell."""
    return np.minimum(NOISE * size, least / 1000 + 4 * ULP * size)


def closing_stocks(made: np.ndarray, demand: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Each period's closing stock, which is negative for a shortage. All arrays are (n, T).

    Sums are exact, with decimals as written. A stock within `room` of 0 is 0, and the difference
    is rounding in the last lot. So a demand that counts as met pays for its holding in full.
    """
    stock = (made - demand).cumsum(axis=1)
    # Doubles add whole numbers exactly.
    is_plain = (made == demand) | ((made == made.round()) & (demand == demand.round()) & (room < 1))
    for i in np.flatnonzero(~is_plain.all(axis=1)):
        stock[i] = _exact_stocks(made[i].tolist(), demand[i].tolist(), room[i].tolist())
    return stock


def _exact_stocks(made: list[float], demand: list[float], room: list[float]) -> list[float]:
    due, level, levels = [Decimal(repr(each)) for each in demand], Decimal(0), []
    for lot, amount, near in zip(made, due, room, strict=True):
        level = _EXACT.subtract(_EXACT.add(level, Decimal(repr(lot))) if lot else level, amount)
        levels.append(level := level if abs(float(level)) > near else Decimal(0))
    for t in range(len(made) - 1, 0, -1):
        if not made[t] and due[t] >= 0:
            levels[t - 1] = _EXACT.add(levels[t], due[t])
    return [float(each) for each in levels]
