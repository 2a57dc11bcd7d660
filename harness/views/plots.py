"""Plots of one instance: its methods' answers, and a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lotproof.models import LotModel, Model, MultiItem, PeriodModel, ScheduleModel
from lotproof.solving.result import Result
from lotproof.studies.sweep import Point

from .canvas import canvas, colour, label, marker, plain_numbers, save
from .words import money, number, percent


def plot_results(instance: Model, results: Sequence[Result], path: Path) -> None:
    """Stock over time for a schedule; each item's lot for many items; or cost against lot size."""
    answers = [result for result in results if result.cost is not None]
    is_schedule = isinstance(instance, ScheduleModel)
    with canvas(8, 0.9 + 1.5 * len(answers) if is_schedule else 4.8) as figure:
        if isinstance(instance, ScheduleModel):
            _stock(figure, instance, answers)
        elif isinstance(instance, LotModel):
            _cost_curves(figure.subplots(), instance, answers)
        elif isinstance(instance, MultiItem):
            _lots(figure.subplots(), instance, answers)
        figure.suptitle(
            label(f"{instance.name} ({instance.model})"), x=0.01, ha="left", weight="bold"
        )
        save(figure, path)


def _caption(result: Result) -> str:
    excess = percent(result.excess, result.excess_proved)
    verdict = "optimal" if result.status == "optimal" else f"excess {excess}"
    return f"{label(result.method)}: {money(result.cost)} ({verdict})"


def _stock(figure: Any, instance: ScheduleModel, results: Sequence[Result]) -> None:
    demand = instance.periods["demand"]
    times = np.arange(instance.horizon + 1).repeat(2)[1:-1] + 0.5
    panels = figure.subplots(len(results), sharex=True, sharey=True, squeeze=False)[:, 0]
    for i, (axes, result) in enumerate(zip(panels, results, strict=True)):
        opening, buffer = np.zeros((2, instance.horizon))
        for run in result.policy["runs"]:
            span = slice(run["start"] - 1, run["end"])
            opening[span], buffer[span] = (
                demand[span][::-1].cumsum()[::-1],
                run.get("buffer_stock", 0),
            )
        stock = np.array([opening, opening - demand]).T.ravel()
        axes.fill_between(times, stock, color=colour(i), alpha=0.2, linewidth=0)
        axes.plot(times, stock, color=colour(i), linewidth=1.2, label="cycle stock")
        if buffer.any():
            axes.plot(
                times,
                buffer.repeat(2),
                "--",
                color=colour(i),
                linewidth=1,
                label="the run's buffer",
            )
        axes.set(title=_caption(result), ylabel="stock")
        plain_numbers(axes.yaxis)
    if len(panels[0].lines) > 1:
        figure.legend(handles=list(panels[0].lines), loc="outside upper right", ncols=2)
    panels[-1].set(xlabel="period", ylim=(0, None))
    _period_axis(panels[-1], instance)


def _period_axis(axes: Any, instance: PeriodModel) -> None:
    """Whole periods, under the user's own labels if there are any."""
    axes.xaxis.get_major_locator().set_params(integer=True)
    if labels := instance.period_labels:
        step = -(-len(labels) // max(2, 80 // (max(map(len, labels)) + 3)))
        axes.set_xticks(range(1, len(labels) + 1, step), [*map(label, labels[::step])])


def _mark(axes: Any, i: int, x: Any, y: Any, result: Result, size: float = 1.0) -> None:
    style = (
        {"markerfacecolor": "none", "markersize": size * (8 + 2 * i)}
        if i
        else {"markersize": size * 11}
    )
    axes.plot(x, y, marker(i), color=colour(i), label=_caption(result), **style)


def _cost_curves(axes: Any, instance: LotModel, results: Sequence[Result]) -> None:
    decisions = instance.decisions()
    key = instance.lot or next(iter(decisions))
    lots = [float(np.sum(result.policy[key])) for result in results]
    breaks = [s for p in instance.pieces().values() if p.decision == key for s in p.starts if s > 0]
    low, high = min(min(lots) / 2, 2 * min(lots)), max(max(lots) / 2, 2 * max(lots)) or 1.0
    grid = np.linspace(low, high, 300).tolist()
    grid = sorted(grid + [at for s in breaks if low < s < high for at in (s * (1 - 1e-9), s)])
    is_list, any_broken = isinstance(results[0].policy[key], list), False
    for i, result in enumerate(results):
        held = {name: result.policy[name] for name in decisions}
        shares = np.divide(held[key], lots[i] or 1) if is_list else np.float64(1)
        policies = [held | {key: (shares * lot).tolist()} for lot in grid]
        curve = np.array([instance.cost_at(policy) for policy in policies])
        limits = (instance.limits_at(policy).values() for policy in policies)
        broken = np.array([any(limit.excess > 0 for limit in each) for each in limits])
        style: dict[str, Any] = {"color": colour(i), "linewidth": 0.8 if i else 1.8}
        axes.plot(grid, np.where(broken, np.nan, curve), **style)
        axes.plot(grid, np.where(broken, curve, np.nan), ":", **style)
        any_broken |= bool(broken.any())
        _mark(axes, i, lots[i], result.cost, result)
    title = "Each curve holds a method's other decisions fixed"
    title += "; it is dotted where a constraint is broken" * any_broken
    axes.set(xlabel=label(f"sum of {key}" if is_list else key), ylabel="cost", title=title)
    axes.legend(labelspacing=1)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)


def _lots(axes: Any, instance: MultiItem, results: Sequence[Result]) -> None:
    keys = [item.lot or next(iter(item.decisions())) for item in instance.members.values()]
    places = np.arange(1, len(keys) + 1)
    for i, result in enumerate(results):
        lots = [np.sum(own[key]) for key, own in zip(keys, result.policy["items"], strict=True)]
        _mark(axes, i, places, lots, result, 1 if len(keys) <= 25 else 0.5)
    if len(keys) <= 25:
        turned = {"rotation": 45, "ha": "right"} if len(keys) > 4 else {}
        axes.set_xticks(places, [label(name) for name in instance.members], **turned)
    axes.set(xlabel="item", ylabel=label(" or ".join(dict.fromkeys(keys))), ylim=(0, None))
    axes.set(xlim=(0.5, len(keys) + 0.5), ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.figure.legend(loc="outside lower left", labelspacing=0.8)
    plain_numbers(axes.yaxis)


def plot_sweep(points: Sequence[Point], path: Path) -> None:
    """Cost and excess against the first parameter, in a column for each value of a second."""
    first, *second = points[0].values
    columns: dict[str, list[Point]] = {}
    for point in points:
        title = ", ".join(f"{key} = {number(point.values[key])}" for key in second)
        columns.setdefault(title, []).append(point)
    with canvas(max(7, 3 * len(columns)), 6) as figure:
        panels = figure.subplots(2, len(columns), sharex=True, sharey="row", squeeze=False)
        for (top, bottom), (title, group) in zip(panels.T, columns.items(), strict=True):
            xs = [point.values[first] for point in group]
            numeric = all(isinstance(x, (int, float)) and not isinstance(x, bool) for x in xs)
            group = sorted(group, key=lambda point: point.values[first]) if numeric else group
            xs = sorted(xs) if numeric else [label(x) for x in xs]
            for i, results in enumerate(zip(*(point.results for point in group), strict=True)):
                style = {"color": colour(i), "marker": marker(i), "fillstyle": "none", "lw": 1.2}
                costs = np.array([r.cost for r in results], dtype=float)
                top.plot(xs, costs, label=label(results[0].method), **style)
                excess = 100 * np.array([r.excess for r in results], dtype=float)
                bottom.plot(xs, excess.round(6), **style)
            top.set_title(label(title))
            bottom.set_xlabel(label(first))
            if numeric:
                bottom.set_xscale("log" if 0 < 50 * xs[0] < xs[-1] else "linear")
                plain_numbers(bottom.xaxis)
            plain_numbers(top.yaxis)
            plain_numbers(bottom.yaxis, "%")
        panels[0, 0].set_ylabel("cost")
        panels[1, 0].set_ylabel("excess over the optimum")
        figure.legend(handles=list(panels[0, 0].lines), loc="outside lower center", ncols=5)
        figure.suptitle(label(points[0].results[0].instance), x=0.01, ha="left", weight="bold")
        save(figure, path)
