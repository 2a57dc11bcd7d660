"""The plot of one plan: its orders, each labelled, with receipts, demand and stock."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lotproof.models import PeriodModel
from lotproof.solving.result import Result

from .canvas import canvas, colour, label, plain_numbers, save
from .plans import plan_of
from .words import money, number

_MOST_LEVEL, _MOST_LABELLED = 14, 120
"""Beyond so many periods the labels are turned; beyond so many orders they have no room."""
_LINE, _LETTER, _HEIGHT = 0.14, 0.085, 1.9
"""In inches: a label's line and one of its digits, and the upper panel."""


def plot_plan(instance: PeriodModel, result: Result, path: Path) -> None:
    plan = plan_of(instance, result.policy)
    periods, ordered = np.arange(1, instance.horizon + 1), np.flatnonzero(plan.orders)
    width = min(max(8, 0.25 * len(ordered)), 20)
    with canvas(width, 5.4) as figure:
        axes, below = figure.subplots(2, sharex=True)
        arrivals = plan.orders + plan.receipts
        bars = (
            ("order", plan.orders, arrivals, 6),
            ("scheduled receipt", plan.receipts, plan.receipts, 5),
        )
        for name, sizes, tops, hue in bars:
            if (at := np.flatnonzero(sizes)).size:
                # In a long horizon, the edge keeps a bar from vanishing.
                style: dict[str, Any] = {"color": colour(hue), "ec": colour(hue), "lw": 0.8}
                axes.bar(at + 1, sizes[at], 0.7, (tops - sizes)[at], label=name, **style)
        edges = np.stack([periods - 0.5, periods + 0.5], axis=1).ravel()
        dot = "o" * (instance.horizon <= 60)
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
        if 0 < len(ordered) <= _MOST_LABELLED:
            _label_orders(axes, plan.orders, arrivals, width)
        below.set(xlabel="period", ylabel="units")
        plain_numbers(below.yaxis)
        plain_numbers(axes.yaxis)
        names = [label(each) for each in plan.periods]
        step = -(-len(names) // max(2, int(10 * width) // (max(map(len, names)) + 3)))
        below.set_xticks(periods[::step], names[::step])
        figure.legend(loc="outside lower center", ncols=5)
        figure.suptitle(
            label(f"{instance.name} ({instance.model})"), x=0.01, ha="left", weight="bold"
        )
        save(figure, path)


def _label_orders(axes: Axes, orders: np.ndarray, tops: np.ndarray, width: float) -> None:
    """Over each bar; or, where bars are too close for that, in a row with a line to each."""
    ordered, horizon = np.flatnonzero(orders), len(orders)
    texts = [number(size, 6) for size in orders[ordered].tolist()]
    length, inch = _LETTER * max(map(len, texts)), horizon / (width - 1)
    is_turned = horizon > _MOST_LEVEL or length * inch > 1
    room = min((length if is_turned else _LINE) + 0.15, _HEIGHT / 2) / _HEIGHT
    places = _spread(ordered + 1.0, _LINE * inch, horizon)
    is_crowded = not np.allclose(places, ordered + 1)
    top = max(1.1 * tops.max() if is_crowded else tops.max(), axes.dataLim.y1)
    axes.set_ylim(0, top / (1 - room))
    for text, place, t in zip(texts, places, ordered, strict=True):
        foot = (place, top if is_crowded else tops[t])
        axes.annotate(
            text,
            foot,
            (0, 2),
            textcoords="offset points",
            rotation=90 * is_turned,
            ha="center",
            va="bottom",
            fontsize=8,
            weight="bold",
        )
        if is_crowded:
            axes.plot([t + 1, t + 1, place], [tops[t], top / 1.1, top], color="#bbbbbb", lw=0.5)


def _spread(places: np.ndarray, gap: float, end: float) -> np.ndarray:
    """Rising places, moved to be `gap` apart and at most `end`."""
    steps = gap * np.arange(len(places))
    return np.minimum(np.maximum.accumulate(places - steps), end - steps[-1]) + steps
