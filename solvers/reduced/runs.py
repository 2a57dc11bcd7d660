"""The dynamic programme for schedules."""

import numpy as np

from lotproof.models.core.base import Policy
from lotproof.models.schedules.base.schedule import ScheduleModel


def cheapest_schedule(p: ScheduleModel) -> tuple[Policy, float]:
    """The best schedule, and a lower bound that allows for rounding in the sums."""
    horizon = p.horizon
    to_go, length = (
        np.zeros(2 * horizon + 1),
        np.zeros(horizon, int),
    )  # Runs past the end cost ∞ anyway.
    for first, costs in p.cost_blocks():
        count, width = costs.shape
        for start, totals in zip(range(first + count - 1, -1, -1), costs[::-1], strict=False):
            totals += to_go[start + 1 : start + 1 + width]
            length[start] = (best := totals.argmin()) + 1
            to_go[start] = totals[best]
    runs, start = [], 0
    while start < horizon:
        runs.append((start + 1, end := start + int(length[start])))
        start = end
    return {"runs": runs}, float(to_go[0] - abs(to_go[0]) * (horizon + 8) * 2.0**-52)
