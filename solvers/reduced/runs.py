"""The dynamic programme for schedules."""

import numpy as np

from lotproof.models.base import Policy
from lotproof.models.schedule import ScheduleModel


def cheapest_schedule(p: ScheduleModel) -> tuple[Policy, float]:
    """The best schedule, and a lower bound that allows for rounding in the sums."""
    horizon = p.horizon
    to_go, length = np.zeros(horizon + 1), [0] * horizon
    for first, costs in p.cost_blocks():
        for start in range(first + len(costs) - 1, first - 1, -1):
            totals = costs[start - first, : horizon - start] + to_go[start + 1 :][: costs.shape[1]]
            length[start] = (best := int(totals.argmin())) + 1
            to_go[start] = totals[best]
    runs, start = [], 0
    while start < horizon:
        runs.append((start + 1, start + length[start]))
        start += length[start]
    return {"runs": runs}, float(to_go[0] - abs(to_go[0]) * (horizon + 8) * 2.0**-52)
