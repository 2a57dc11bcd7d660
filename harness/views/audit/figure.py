"""The objective around the optimum, with the printed answers marked."""

import base64
import io
import math
from contextlib import suppress
from typing import Any

import numpy as np

from lotproof.models import Decision
from lotproof.models.core.decisions import flattened, shaped_like
from lotproof.solving.result import Result
from lotproof.studies.audit import Audit

from ..canvas import canvas, colour, label, marker, plain_numbers, render
from ..words import objective
from .findings import decisions_of

_MOST_PANELS, _MOST_MARKS = 6, 5


def figure_of(audit: Audit) -> str | None:
    """A PNG in base 64, with a panel for each decision."""
    best = audit.optimum
    if not (names := [*decisions_of(audit, best.policy)][:_MOST_PANELS]):
        return None
    rows_of_base = (
        row.result
        for row in audit.printed
        if not row.case.fault and row.case.instance.parameters == audit.instance.parameters
    )
    marks = {f"printed: {result.instance}": result for result in rows_of_base}
    marks |= {result.method: result for result in audit.rules}
    shown = [(k, r) for k, r in marks.items() if r.cost is not None][:_MOST_MARKS]
    columns = min(len(names), 2 if len(names) == 4 else 3)
    rows = math.ceil(len(names) / columns)
    with canvas(8 if columns > 1 else 6, 0.6 + 2.7 * rows) as figure:
        for i, name in enumerate(names):
            axes = figure.add_subplot(rows, columns, i + 1)
            _panel(axes, audit, name, [("optimum", best), *shown])
            axes.set_ylabel(objective(best.sense) * (i % columns == 0))
        handles = figure.axes[0].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside lower center", ncols=min(3, len(handles)))
        render(figure, image := io.BytesIO(), "png")
    return base64.b64encode(image.getvalue()).decode()


def _panel(axes: Any, audit: Audit, name: str, marks: list[tuple[str, Result]]) -> None:
    p, best = audit.instance, audit.optimum.policy
    shape = p.decisions_in(best)
    held = decisions_of(audit, best) | {k: d.low for k, d in flattened(shape) if d.low == d.high}
    places = [dict(flattened(result.policy)).get(name, math.nan) for _, result in marks]
    decision = dict(flattened(shape))[name]
    grid, curve, is_broken = _grid(decision, places), [], []
    for value in grid:
        policy = shaped_like(shape, [value if k == name else held[k] for k, _ in flattened(shape)])
        curve.append(math.nan), is_broken.append(True)  # type: ignore[func-returns-value]
        with suppress(ArithmeticError, ValueError):
            curve[-1] = p.cost_at(policy)
            is_broken[-1] = not p.keeps_limits(policy)
    style = {"color": "#777777", "linewidth": 1.2, "marker": "." * decision.integer}
    axes.plot(grid, np.where(is_broken, np.nan, curve), **style)
    axes.plot(
        grid, np.where(is_broken, curve, np.nan), linestyle=":", markerfacecolor="none", **style
    )
    for i, (place, (title, result)) in enumerate(zip(places, marks, strict=True)):
        look = {"markerfacecolor": "none", "markersize": 8 + i} if i else {"markersize": 11}
        axes.plot(place, result.cost, marker(i), color=colour(i), label=label(title), **look)
    axes.set_xlabel(label(name))
    axes.locator_params(nbins=5)
    axes.xaxis.get_major_locator().set_params(integer=decision.integer)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)


def _grid(decision: Decision, places: list[float]) -> list[float]:
    """It reaches a little beyond every mark."""
    low, high = np.nanmin(places), np.nanmax(places)
    reach = max((high - low) / 3, abs(places[0]) / 5, 3 * decision.integer)
    reach = reach or min(1.0, (decision.high - decision.low) / 5)
    start = max(low - reach, decision.bounds[0], low / 2 if decision.bounds[0] > 0 else -math.inf)
    grid = np.linspace(start, min(high + reach, decision.bounds[1]), 81)
    if decision.integer:
        return sorted(
            {min(max(round(x), math.ceil(decision.low)), math.floor(grid[-1])) for x in grid}
        )
    return sorted([*grid.tolist(), places[0]])
