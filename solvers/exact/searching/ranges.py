"""Tells what wide ranges have to do with a proof that failed. No bound rests on this file."""

import math
import time
from dataclasses import replace

import numpy as np

from lotproof.solvers.outcome import Outcome

from ..reading.problem import Problem
from .strategies import search

_MOST_VARIABLES = 8
_FAR = 1e12
_SECONDS = 10.0
"""The longest that the second search may take."""


def explained(
    problem: Problem, found: Outcome, columns: list[int], gap: float, deadline: float
) -> Outcome:
    """With better advice, if the best point runs off, or is proved best within narrower ranges.

    `columns` are those that the user can give limits.
    """
    if found.point is None or found.is_settled(gap) or problem.is_linear():
        return found
    ends = np.array([-problem.low, problem.high])
    reached = np.array([-found.point, found.point])
    for side, i in np.argwhere(np.isinf(ends) & (reached > _FAR)).tolist():
        if i in columns:
            way = f"{problem.name(i)} {('falls', 'grows')[side]}"
            advice = f"The objective keeps improving as {way}, so the model may have no optimum."
            return replace(found, advice=advice)
    deadline = min(deadline, time.monotonic() + _SECONDS)
    sizes = np.maximum(np.abs(found.point), 1e-3 * np.abs(found.point).max())
    for factor in (5, 1.5) if len(columns) <= _MOST_VARIABLES else ():
        limits = np.array([_round_up(factor * size) for size in sizes.tolist()])
        is_cut = (ends > 3 * limits) & np.isin(np.arange(len(limits)), columns)
        if not is_cut.any() or time.monotonic() > deadline:
            continue
        low, high = np.where(is_cut, limits, ends)
        again = search(replace(problem, low=-low, high=high), gap, deadline)
        if again.point is None or not again.is_settled(gap):
            continue
        if (is_cut & (np.array([-again.point, again.point]) > 0.99 * limits)).any():
            break  # Such a limit would hold the optimum back.
        ranges = " and ".join(
            f"{problem.name(i)} {'≤ ' if side else '≥ -'}{limits[i]:g}"
            for i, side in np.argwhere(is_cut.T).tolist()
        )
        advice = (
            f"Only wide ranges stop the proof: it holds for {ranges}. If nothing beyond that "
            "makes sense, make those the limits."
        )
        return replace(found, point=again.point, cost=again.cost, advice=advice)
    return found


def _round_up(x: float) -> float:
    """To one digit; or 1, if it is as good as 0."""
    if x < 1e-100:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(x))
    return math.ceil(x / unit) * unit
