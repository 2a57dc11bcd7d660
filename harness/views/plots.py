"""The plot of one instance, with each method's answer."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lotproof.models import (
    CapacitatedLotSize,
    Decision,
    Formulas,
    LotModel,
    Model,
    MultiItem,
    MultiItemCapacitated,
    PeriodModel,
    ScheduleModel,
    UnequalShipments,
)
from lotproof.models.core.errors import InputError
from lotproof.solving.result import Result

from .canvas import canvas, colour, label, marker, plain_numbers, save
from .load_plot import plot_loads
from .panels import caption, draw_plans, draw_runs, draw_shipments
from .plan_plot import plot_plan
from .plans import quantities_in
from .sweep_plot import plot_sweep
from .words import objective

__all__ = ["plot_results", "plot_sweep"]


def plot_results(
    instance: Model, results: Sequence[Result], path: Path, as_plan: bool = False
) -> None:
    """A panel for each plan over time; each item's lot for many items; or cost against lot size.

    With `as_plan`, a schedule's first answer is drawn alone, in full.
    """
    answers = [result for result in results if result.cost is not None]
    if isinstance(instance, MultiItemCapacitated):
        return plot_loads(instance, answers, path)
    if as_plan and isinstance(instance, PeriodModel) and quantities_in(answers[0].policy):
        return plot_plan(instance, answers[0], path)
    has_panels = isinstance(instance, (ScheduleModel, CapacitatedLotSize, UnequalShipments))
    with canvas(8, 1.1 + 1.5 * len(answers) if has_panels else 4.8) as figure:
        if isinstance(instance, ScheduleModel):
            draw_runs(figure, instance, answers)
        elif isinstance(instance, CapacitatedLotSize):
            draw_plans(figure, instance, answers)
        elif isinstance(instance, UnequalShipments):
            draw_shipments(figure, answers)
        elif isinstance(instance, LotModel):
            _cost_curves(figure.subplots(), instance, answers)
        elif isinstance(instance, MultiItem):
            _lots(figure.subplots(), instance, answers)
        else:
            raise InputError(f"{path}: the model {instance.model} has no plot; leave out --plot")
        figure.suptitle(
            label(f"{instance.name} ({instance.model})"), x=0.01, ha="left", weight="bold"
        )
        save(figure, path)


def _mark(axes: Any, i: int, x: Any, y: Any, result: Result, size: float = 1.0) -> None:
    style = (
        {"markerfacecolor": "none", "markersize": size * (8 + 2 * i)}
        if i
        else {"markersize": size * 11}
    )
    axes.plot(x, y, marker(i), color=colour(i), label=caption(result), **style)


def _cost_curves(axes: Any, instance: LotModel, results: Sequence[Result]) -> None:
    decisions = instance.decisions()
    key = instance.lot or next(iter(decisions))
    lots = [float(np.sum(result.policy[key])) for result in results]
    breaks = [s for p in instance.pieces().values() if p.decision == key for s in p.starts if s > 0]
    low, high = min(min(lots) / 2, 2 * min(lots)), max(max(lots) / 2, 2 * max(lots)) or 1.0
    grid = _grid(instance, decisions[key], low, high)
    grid = sorted(grid + [at for s in breaks if low < s < high for at in (s * (1 - 1e-9), s)])
    is_list, any_broken = isinstance(results[0].policy[key], list), False
    for i, result in enumerate(results):
        held = {name: result.policy[name] for name in decisions}
        shares = np.divide(held[key], lots[i] or 1) if is_list else np.float64(1)
        policies = [held | {key: (shares * lot).tolist()} for lot in grid]
        curve, faults = np.array([_value_at(instance, policy) for policy in policies]).T
        broken = faults > 0
        if not is_list:
            broken |= np.clip(grid, decisions[key].low, decisions[key].high) != grid
        style: dict[str, Any] = {"color": colour(i), "linewidth": 0.8 if i else 1.8}
        axes.plot(grid, np.where(broken, np.nan, curve), **style)
        axes.plot(grid, np.where(broken, curve, np.nan), ":", **style)
        any_broken |= bool(broken.any())
        _mark(axes, i, lots[i], result.cost, result)
    title = "Each curve holds a method's other decisions fixed"
    title += "; it is dotted where that is not feasible" * any_broken
    axes.set(
        xlabel=label(f"sum of {key}" if is_list else key),
        ylabel=objective(instance.sense),
        title=title,
    )
    axes.legend(labelspacing=1)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)


def _grid(instance: LotModel, decision: Any, low: float, high: float) -> list[float]:
    """A file's formulas may mean nothing beyond a decision's limits, and take longer to price."""
    if not isinstance(instance, Formulas):
        grid = np.linspace(low, high, 300)
    else:
        low, high = np.clip([low, high], *decision.bounds)
        grid = np.linspace(low, high, 40 if decision.integer else 120)
    is_whole = isinstance(decision, Decision) and decision.integer
    return (np.unique(grid.round()) if is_whole else grid).tolist()


def _value_at(instance: LotModel, policy: dict[str, Any]) -> tuple[float, bool]:
    """The objective, or NaN if it has no value; and whether a constraint is broken."""
    try:
        limits = instance.limits_at(policy).values()
        return instance.cost_at(policy), any(limit.excess > 0 for limit in limits)
    except InputError:
        return np.nan, False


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
