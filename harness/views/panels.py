"""Plots with a panel for each method: its stock, its production or its shipments over time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lotproof.models import CapacitatedLotSize, DynamicLotSize, PeriodModel, ScheduleModel
from lotproof.solving.result import Result

from .canvas import colour, label, plain_numbers
from .words import money, number, percent

_MOST_LABELLED_BARS = 12


def caption(result: Result) -> str:
    excess = percent(result.excess, result.excess_proved)
    verdict = "optimal" if result.status == "optimal" else f"excess {excess}"
    if result.excess is None:
        verdict = result.status
    elif result.sense == "max" and result.status != "optimal":
        verdict = f"{excess} lost"
    return f"{label(result.method)}: {money(result.cost)} ({verdict})"


def draw_runs(figure: Any, instance: ScheduleModel, results: Sequence[Result]) -> None:
    need = demand = instance.periods["demand"]
    standing = np.zeros(instance.horizon)
    if isinstance(instance, DynamicLotSize):
        demand, standing = np.array(instance.demand), instance.netted.standing
    times = period_edges(instance)
    for axes, result, shade in method_panels(figure, results, "stock"):
        closing, buffer = standing.copy(), np.zeros(instance.horizon)
        for run in result.policy["runs"]:
            span = slice(run["start"] - 1, run["end"])
            closing[span] += need[span].sum() - need[span].cumsum()
            buffer[span] = run.get("buffer_stock", 0)
        stock = np.array([closing + demand, closing]).T.ravel()
        axes.fill_between(times, stock, color=shade, alpha=0.2, linewidth=0)
        axes.plot(times, stock, color=shade, linewidth=1.2, label="cycle stock")
        if buffer.any():
            axes.plot(times, buffer.repeat(2), "--", color=shade, lw=1, label="the run's buffer")
    axes.set(ylim=(0, None))
    period_axis(axes, instance)
    _legend(figure)


def draw_plans(figure: Any, instance: CapacitatedLotSize, results: Sequence[Result]) -> None:
    periods, edges = np.arange(1, instance.horizon + 1), period_edges(instance)
    limits = {"capacity": "--", "min_lot": ":", "storage_limit": "-."}
    dot = "o" if instance.horizon <= 60 else ""
    for axes, result, shade in method_panels(figure, results, "units"):
        policy = result.policy
        net = np.subtract(policy["stock"], policy.get("backlog", 0))
        name = "closing stock" + " less backlog" * ("backlog" in policy)
        axes.bar(periods, policy["quantities"], color=shade, alpha=0.3, label="made")
        axes.plot(periods, net, color=shade, marker=dot, markersize=3, lw=1.2, label=name)
        for limit, style in limits.items():
            if getattr(instance, limit):
                level = instance.periods[limit].repeat(2)
                axes.plot(edges, level, style, color="#777777", linewidth=1, label=limit)
    period_axis(axes, instance)
    _legend(figure)


def draw_shipments(figure: Any, results: Sequence[Result]) -> None:
    most = max(len(result.policy["shipments"]) for result in results)
    for axes, result, shade in method_panels(figure, results, "size"):
        sizes = result.policy["shipments"]
        bars = axes.bar(range(1, len(sizes) + 1), sizes, color=shade, alpha=0.5)
        if most <= _MOST_LABELLED_BARS:
            axes.bar_label(bars, [number(size, 4) for size in sizes], padding=1)
        axes.set_title(f"lot {number(result.policy['lot_size'], 5)}", loc="right")
        axes.margins(y=0.2)
    axes.set(xlabel="shipment", xlim=(0.4, most + 0.6))
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def method_panels(
    figure: Any, results: Sequence[Result], unit: str
) -> Iterator[tuple[Any, Result, str]]:
    panels = figure.subplots(len(results), sharex=True, sharey=True, squeeze=False)[:, 0]
    for i, (axes, result) in enumerate(zip(panels, results, strict=True)):
        axes.set(title=caption(result), ylabel=unit)
        plain_numbers(axes.yaxis)
        yield axes, result, colour(i)


def _legend(figure: Any) -> None:
    handles, _ = figure.axes[0].get_legend_handles_labels()
    if len(handles) > 1:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def period_edges(instance: PeriodModel) -> np.ndarray:
    """The start and the end of each period."""
    return np.arange(instance.horizon + 1).repeat(2)[1:-1] + 0.5


def period_axis(axes: Any, instance: PeriodModel) -> None:
    """Whole periods, under the user's own labels if there are any."""
    axes.set_xlabel("period")
    axes.xaxis.get_major_locator().set_params(integer=True)
    if labels := instance.period_labels:
        step = -(-len(labels) // max(2, 80 // (max(map(len, labels)) + 3)))
        axes.set_xticks(range(1, len(labels) + 1, step), [*map(label, labels[::step])])
