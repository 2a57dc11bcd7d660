"""What the rules that build a schedule one run at a time share."""

from collections.abc import Callable

import numpy as np

from lotproof.models.core.base import Policy
from lotproof.models.schedules.base.runs import TIE, Runs
from lotproof.models.schedules.base.schedule import ScheduleModel

from .steps import is_tracing, record

Rule = Callable[[Runs, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the runs with one start and their costs: each one's ratio, and whether to accept it."""


def while_not_rising(ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return ratio, np.append(True, ratio[1:] <= ratio[:-1] * TIE)


def lengthen(p: ScheduleModel, rule: Rule) -> Policy:
    schedule, start = [], 0
    while start < p.horizon:
        # A period with no demand that would open a run is an empty run of its own.
        length = _run_length(p, rule, start) if p.periods["demand"][start] > 0 else 1
        schedule.append((start + 1, start + length))
        start += length
    return {"runs": schedule}


def _run_length(p: ScheduleModel, rule: Rule, start: int) -> int:
    longest, width = min(p.longest, p.horizon - start), 16
    while True:
        runs = p.runs_from([start], min(width, longest))
        cost = p.relevant_cost(runs)[0]
        ratio, accepted = rule(runs, cost)
        accepted &= p.allowed(runs)[0]
        if not accepted.all() or width >= longest:
            break
        width *= 4
    length = len(accepted) if accepted.all() else max(1, int(accepted.argmin()))
    if is_tracing():
        details = p.run_details(runs)
        for j in range(min(length + 1, len(accepted))):
            record(
                start=start + 1,
                end=start + j + 1,
                **{name: float(values[0, j]) for name, values in details.items()},
                cost=float(cost[j]),
                ratio=float(ratio[j]),
                accepted=bool(accepted[j]),
            )
    return length
