"""The Lagrangian relaxation: with a price on each period's time, each item is planned alone."""

import numpy as np

from .machine import Machine

_ULP = 2.0**-52


def relaxed(machine: Machine, prices: np.ndarray) -> tuple[np.ndarray, float]:
    """The best plan that ignores capacity but pays `prices` ≥ 0, and a bound on every real plan.

    This is Wagner and Whitin's dynamic programme, for all items at once. Arrays are (n, T).
    """
    count, horizon = machine.demand.shape
    setup = machine.setup_cost + np.outer(machine.setup_time, prices)
    unit = machine.unit_cost + np.outer(machine.unit_time, prices)
    # At step t, `unit` is the cost of a unit made in s and held until t, and `through` is the
    # least cost of meeting demand up to t if the last lot is made in s.
    through, least = np.zeros((count, horizon)), np.zeros(count)
    source = np.zeros((count, horizon), int)
    for t in range(horizon):
        through[:, t] = least + setup[:, t]
        through[:, : t + 1] += unit[:, : t + 1] * machine.demand[:, t, None]
        source[:, t] = through[:, : t + 1].argmin(axis=1)
        least = np.where(machine.demand[:, t] > 0, through[:, : t + 1].min(axis=1), least)
        unit[:, : t + 1] += machine.holding_cost[:, t, None]

    made, items, start = np.zeros((count, horizon)), np.arange(count), np.full(count, horizon)
    for t in reversed(range(horizon)):
        start = np.where((start > t) & (machine.demand[:, t] > 0), source[:, t], start)
        made[items, np.minimum(start, t)] += machine.demand[:, t]

    # No term is negative, so each rounding, the data's own included, is a share of the total.
    rounding = (3 * horizon + count + 20) * _ULP
    paid, earned = float(least.sum()), float(prices @ machine.capacity)
    return made, paid - earned - rounding * (paid + earned)
