"""Fix-and-optimise: HiGHS chooses a few setups at a time, while the others stay as they are."""

import math
import random
import time
from collections.abc import Iterator

import numpy as np

from lotproof.models import MultiItemCapacitated
from lotproof.models.core.base import Policy
from lotproof.models.schedules.multi_item_capacitated.machine import Machine

from .deadlines import deadline_within
from .registry import register_heuristic
from .steps import HeuristicFailure, record, tracing
from .trigeiro import Found, price_and_smooth

_SECONDS = 9.0
SIZES = 20, 30, 45, 65, 90
"""How many setups are free at a time. The next size is taken when a round saves nothing."""
_MOST_ITEMS = 12
"""A subproblem leaves the lots of any further items as they are."""
_MOST_PERIODS = 30


@register_heuristic("multi-item-capacitated", "fix-and-optimise", position=2)
def fix_and_optimise(p: MultiItemCapacitated) -> Policy:
    """From the plan of trigeiro, free the setups of a few items or periods at a time."""
    deadline = deadline_within(_SECONDS)
    with tracing(None):
        made = first_plan(p.machine, deadline, deadline_within()).made
    if made is None:
        raise HeuristicFailure("neither smoothing nor HiGHS finds a plan to start from")
    return {"items": p.machine.tidy(improved(p.machine, made, deadline))}


def first_plan(machine: Machine, deadline: float, latest: float) -> Found:
    """That of trigeiro; or if it has none, the first that HiGHS finds by the deadline."""
    from .subproblems import any_plan

    found = price_and_smooth(machine, deadline, latest)
    return found._replace(made=any_plan(machine, deadline)) if found.made is None else found


def improved(
    machine: Machine, made: np.ndarray, deadline: float, sizes: tuple[int, ...] = SIZES
) -> np.ndarray:
    """A plan that is no dearer than this feasible one. The deadline is by `time.monotonic`."""
    from .subproblems import replanned

    cost, stream = machine.cost(made), random.Random(0)
    record(step=0, free_setups=0, cost=cost)
    step = 0
    for size in sizes:
        before = math.inf
        while cost < before * (1 - 1e-5):
            before = cost
            for items, free in _round(len(made), made.shape[1], size, stream):
                if time.monotonic() > deadline:
                    return made
                part, trial, step = machine.part(items, made), made.copy(), step + 1
                trial[items] = replanned(part, made[items], free, deadline)
                has_changed = not np.allclose(trial[items], made[items], rtol=1e-12, atol=0)
                if has_changed and (new := machine.cost(trial)) < cost * (1 - 1e-12):
                    made, cost = trial, new
                    record(step=step, free_setups=int(free.sum()), cost=cost)
                if free.sum() == made.size:
                    return made
    return made


def _round(
    count: int, horizon: int, size: int, stream: random.Random
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Subproblems: the items whose lots may change, and which of their setups are free."""
    order = np.array(stream.sample(range(count), count))
    for items in np.array_split(order, math.ceil(count / _MOST_ITEMS)):
        few_periods = len(items), min(max(size // len(items), 2), horizon)
        long = min(horizon, _MOST_PERIODS)
        few_items = min(max(size // long, 2), len(items)), long
        for height, width in (few_periods, few_items):
            for top in _starts(len(items), height, height):
                for left in _starts(horizon, width, math.ceil(width / 2)):
                    free = np.zeros((len(items), horizon), bool)
                    free[top : top + height, left : left + width] = True
                    yield items, free


def _starts(length: int, width: int, step: int) -> list[int]:
    """Of windows that cover a length, the last of which ends with it."""
    return [*range(0, length - width, step), length - width]
