"""The plot of one plan: its orders, each labelled, with demand and stock."""

from pathlib import Path
from typing import Any

import numpy as np

from lotproof.models import PeriodModel
from lotproof.solving.result import Result

from .canvas import canvas, colour, label, plain_numbers, save
from .plans import plan_of
from .words import money, number

_MOST_LEVEL, _MOST_LABELLED = 14, 120
"""Beyond so many periods the labels are turned; beyond so many orders they would overlap."""


def plot_plan(instance: PeriodModel, result: Result, path: Path) -> None:
    plan = plan_of(instance, result.policy)
    periods, ordered = np.arange(1, instance.horizon + 1), np.flatnonzero(plan.orders)
    width = min(max(8, 0.25 * len(ordered)), 20)
    with canvas(width, 5.4) as figure:
        axes, below = figure.subplots(2, sharex=True)
        # In a long horizon, the edge keeps a bar from vanishing.
        style: dict[str, Any] = {
            "color": colour(6),
            "edgecolor": colour(6),
            "linewidth": 0.8,
            "label": "order",
        }
        bars = axes.bar(periods[ordered], plan.orders[ordered], 0.7, **style)
        if len(ordered) <= _MOST_LABELLED:
            sizes = [number(size, 6) for size in plan.orders[ordered].tolist()]
            turn = 90 * (instance.horizon > _MOST_LEVEL)
            axes.bar_label(bars, sizes, padding=2, rotation=turn, fontsize=8, weight="bold")
        edges, dot = (
            np.stack([periods - 0.5, periods + 0.5], axis=1).ravel(),
            "o" * (instance.horizon <= 60),
        )
        below.plot(edges, plan.demand.repeat(2), color=colour(0), lw=1, label="demand")
        below.plot(
            periods, plan.stock, color=colour(2), marker=dot, ms=3, lw=1, label="closing stock"
        )
        if np.isfinite(instance.periods.arrays.get("capacity", np.inf)).all():
            level = instance.periods["capacity"].repeat(2)
            axes.plot(edges, level, "--", color="#777777", lw=1, label="capacity")
        orders = f"{len(ordered):,} order{'s' * (len(ordered) != 1)}"
        title = f"{label(result.method)}: {money(result.cost)} ({result.status}), {orders}"
        axes.set(title=title, ylabel="order", xlim=(0.4, instance.horizon + 0.6))
        axes.margins(y=0.2)
        below.set(xlabel="period", ylabel="units")
        plain_numbers(below.yaxis)
        plain_numbers(axes.yaxis)
        names = [label(each) for each in plan.periods]
        step = -(-len(names) // max(2, int(10 * width) // (max(map(len, names)) + 3)))
        below.set_xticks(periods[::step], names[::step])
        figure.legend(loc="outside lower center", ncols=4)
        figure.suptitle(
            label(f"{instance.name} ({instance.model})"), x=0.01, ha="left", weight="bold"
        )
        save(figure, path)
