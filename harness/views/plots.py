"""Plots of one instance: its methods' answers, and a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lotproof.models import LotModel, Model, ScheduleModel
from lotproof.solving.result import Result
from lotproof.studies.sweep import Point

from .canvas import canvas, colour, label, marker, plain_numbers, save
from .words import money, number, percent


def plot_results(instance: Model, results: Sequence[Result], path: Path) -> None:
    """Stock over time for a schedule; cost against lot size for the others."""
    answers = [result for result in results if result.cost is not None]
    is_schedule = isinstance(instance, ScheduleModel)
    with canvas(8, 0.9 + 1.5 * len(answers) if is_schedule else 4.8) as figure:
        if isinstance(instance, ScheduleModel):
            _stock(figure, instance, answers)
        elif isinstance(instance, LotModel):
            _cost_curves(figure.subplots(), instance, answers)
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
    panels[-1].xaxis.get_major_locator().set_params(integer=True)


def _cost_curves(axes: Any, instance: LotModel, results: Sequence[Result]) -> None:
    decisions = instance.decisions()
    key = instance.lot or next(iter(decisions))
    lots = [result.policy[key] for result in results]
    breaks = [s for p in instance.pieces().values() if p.decision == key for s in p.starts if s > 0]
    low, high = min(lots) / 2, 2 * max(lots)
    grid = np.linspace(low, high, 300).tolist()
    grid = sorted(grid + [at for s in breaks if low < s < high for at in (s * (1 - 1e-9), s)])
    for i, result in enumerate(results):
        held = {name: result.policy[name] for name in decisions}
        curve = [_cost(instance, held | {key: lot}) for lot in grid]
        axes.plot(grid, curve, color=colour(i), linewidth=0.8 if i else 1.8)
        style = {"markerfacecolor": "none", "markersize": 8 + 2 * i} if i else {"markersize": 11}
        axes.plot(lots[i], result.cost, marker(i), color=colour(i), label=_caption(result), **style)
    axes.set(xlabel=key, ylabel="cost", title="Each curve holds a method's other decisions fixed")
    axes.legend(labelspacing=1)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)


def _cost(instance: LotModel, decisions: dict[str, float]) -> float:
    try:
        return instance.cost_at(decisions)
    except (ArithmeticError, ValueError):
        return np.nan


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
