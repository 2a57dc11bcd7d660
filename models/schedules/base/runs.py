"""Candidate runs as arrays, which a schedule's costs are written over."""

from typing import Any

import numpy as np

TIE = 1 + 1e-12
"""Amounts that are equal on paper must not be parted by rounding."""


class Runs:
    """A block of candidate runs: row i starts in period starts[i] (from 0), column j lasts j + 1.

    Its methods read an array with one value per period, and return one value per run.
    """

    def __init__(self, starts: np.ndarray, width: int, demand: np.ndarray) -> None:
        self.starts = starts
        self.length = np.arange(1, width + 1)
        self.inside = self.length <= len(demand) - starts[:, None]
        self.demand = self.last(demand)
        self.quantity = self.demand.cumsum(axis=1)

    def first(self, values: np.ndarray) -> np.ndarray:
        return values[self.starts, None]

    def last(self, values: np.ndarray) -> np.ndarray:
        width, top, bottom = len(self.length), self.starts[0], self.starts[-1]
        line = np.zeros(bottom - top + width)  # Past the horizon, values are 0.
        line[: len(values) - top] = values[top : bottom + width]
        windows = np.ndarray((bottom - top + 1, width), float, line, 0, line.strides * 2)
        return windows if len(windows) == len(self.starts) else windows[self.starts - top]

    def total(self, values: np.ndarray) -> np.ndarray:
        return self.last(values).cumsum(axis=1)

    def once(self, cost: np.ndarray) -> np.ndarray:
        """The first period's cost, for a run that makes anything."""
        return self.first(cost) * (self.quantity > 0)

    def carrying(self, rate: np.ndarray) -> np.ndarray:
        """Each period's rate on its closing stock."""
        cost = np.zeros(self.quantity.shape)
        waited = rate[0] * self.length if (rate == rate[0]).all() else self.total(rate)
        np.cumsum(waited[..., :-1] * self.demand[:, 1:], axis=1, out=cost[:, 1:])
        return cost


def spans(runs: list[dict[str, Any]], most: int = 20, labels: list[str] | None = None) -> str:
    """A schedule in one line: 1, 2, 3–5. `labels` stand in for the periods' numbers."""

    def span(run: dict[str, Any]) -> str:
        ends = dict.fromkeys((run["start"], run["end"]))
        return " to ".join(labels[t - 1] for t in ends) if labels else "–".join(map(str, ends))

    return ", ".join(map(span, runs[:most])) + (f", … ({len(runs):,} runs)" * (len(runs) > most))
