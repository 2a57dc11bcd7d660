"""A Lagrangian heuristic in the manner of Trigeiro, Thomas and McClain (1989)."""

import math
import time
from itertools import cycle
from typing import NamedTuple

import numpy as np

from lotproof.models import MultiItemCapacitated
from lotproof.models.core.base import Policy
from lotproof.models.schedules.multi_item_capacitated.machine import Machine
from lotproof.models.schedules.multi_item_capacitated.relaxation import relaxed

from .deadlines import deadline_within
from .registry import register_heuristic
from .smoothing import Smoothing
from .steps import HeuristicFailure, record

_ITERATIONS = 150
_MOVES = 25
"""A plan is smoothed only while the moves so far are within this many an iteration, or in a
large instance, one for every twenty lots. So the time depends little on the load."""
_PATIENCE = 6
"""The step is halved after this many iterations in which the bound does not rise."""
_PENALTIES = 0.5, 2.0, 0.2, 8.0, 1.0
"""For new overtime, in turn, as multiples of the typical worth of a unit of time."""
_HIGHEST_PRICE = 1e60
"""Where no plan fits, prices grow without end."""
_GRACE = 0.1
"""Seconds that the search for a first plan may run past a deadline."""
_IMPROVED = 4
"""How many of the cheapest plans are improved at the end."""


class Found(NamedTuple):
    made: np.ndarray | None
    """(items, periods): the best plan, if any fitted."""
    bound: float
    """No plan costs less."""


@register_heuristic("multi-item-capacitated", "trigeiro", position=1)
def trigeiro(p: MultiItemCapacitated) -> Policy:
    """Price each period's time, plan each item alone, and move production until it fits."""
    deadline = deadline_within()
    if (made := price_and_smooth(p.machine, deadline, deadline).made) is None:
        raise HeuristicFailure("smoothing leaves overtime in every plan that it tries")
    return {"items": p.machine.tidy(made)}


def price_and_smooth(machine: Machine, deadline: float, latest: float) -> Found:
    """Until the deadline; or while there is no plan, until `latest`. Both by `time.monotonic`."""
    prices = direction = np.zeros(len(machine.capacity))
    bound, step, waited = -math.inf, 1.0, 0
    moves, penalties = 0, cycle(_PENALTIES)
    plans: dict[float, np.ndarray] = {}
    lot_for_lot = {machine.cost(machine.demand): machine.demand}
    end = deadline if min(lot_for_lot) < math.inf else latest + _GRACE
    worth = float((machine.holding_cost.mean(axis=1) / machine.unit_time).mean()) or 1.0
    for iteration in range(_ITERATIONS):
        # 1. Each item alone, paying for the time that it uses.
        made, value = relaxed(machine, prices)
        if value > bound:
            bound, waited = value, 0
        elif (waited := waited + 1) == _PATIENCE:
            step, waited = step / 2, 0
        # 2. Smoothing.
        plan = Smoothing(machine, made, end)
        over = plan.over.copy()
        if moves <= iteration * max(_MOVES, made.size / 20) or over.max() <= 0:
            penalty = next(penalties) * (worth + prices.mean())
            if plan.fit(prices, penalty) and (cost := machine.cost(plan.made)) < math.inf:
                plans[cost], end = plan.made, deadline
            moves += plan.count
        cost = min(plans, default=math.inf)
        record(
            iteration=iteration + 1, bound=value, overtime=float(over[over > 0].sum()), cost=cost
        )
        # 3. A subgradient step, with some of the last direction to damp zigzags.
        direction = np.where((prices > 0) | (over > 0), over + 0.5 * direction, 0.0)
        if cost - bound <= 1e-9 * bound or not direction.any() or time.monotonic() > end:
            break
        target = min(cost, 1.1 * bound + worth)
        size = step * min(target - value, target) / (direction @ direction)
        prices = np.clip(prices + size * direction, 0, _HIGHEST_PRICE)
    return Found(_best_improved(machine, plans | lot_for_lot, deadline), bound)


def _best_improved(
    machine: Machine, plans: dict[float, np.ndarray], deadline: float
) -> np.ndarray | None:
    for cost in sorted(plans)[:_IMPROVED]:
        if cost < math.inf and time.monotonic() < deadline:
            (plan := Smoothing(machine, plans[cost], deadline)).improve(1e-7 * cost)
            plans[machine.cost(plan.made)] = plan.made
    return plans[min(plans)] if min(plans) < math.inf else None
