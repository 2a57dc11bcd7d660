"""Tells what holds a bound down, from the box that has the least one."""

from collections.abc import Callable

import numpy as np

from ..reading.specials import Smooth
from .boxes import Boxes
from .space import Space

_MANY = 8
_HUGE = 1e95
"""Enclosures of an exponential end at about 1e100."""
_WIDE = 7.0
"""A range that spans more than e to this power is worth narrowing."""


def advice_on(space: Space, box: Boxes, name: Callable[[int], str]) -> str:
    """`name` gives the name of a column of the space."""
    low, high, free = box.low[:, 0], box.high[:, 0], space.free
    over, problem = space.calculus.over(box.low, box.high), space.family.problem

    def place(columns: list[int]) -> str:
        named = [i for i in columns if name(i) != "None"][:3]
        spans = " and ".join(f"{name(i)} is {_span(low[i], high[i])}" for i in named)
        return f" where {spans}" * bool(named)

    for i in np.flatnonzero(np.isinf(high - low)).tolist():
        side, way = ("upper", "grows") if np.isinf(high[i]) else ("lower", "falls")
        return (
            f"{name(i)} has no {side} bound, and the objective could not be bounded as it {way}; "
            "give it one."
        )
    for g, guard in enumerate(problem.guards):
        if not over.in_domain(g)[0][0]:
            columns = [i for i in problem.columns_in(guard.argument) if i in free]
            kinds = [problem.algebra.atoms[a].kind for term in guard.argument for a, _ in term]
            if any(isinstance(kind, Smooth) for kind in kinds):
                names = " and ".join(map(name, columns[:3])) or "its variable"
                return (
                    f"The term {_shortened(guard.source)} is singular, or too large, somewhere in "
                    f"the range of {names}."
                )
            return (
                f"The term {_shortened(guard.source)} is singular{place(columns)}; "
                "give a bound that excludes that point."
            )
    widest = free[np.argsort(-box.score[free, 0], kind="stable")].tolist()
    if not np.isfinite(over.gradients[0]).all() and widest:
        steep = [i for i in widest if not np.isfinite(over.gradients[0, free == i]).all()]
        return f"The objective or its slope is infinite, or too large,{place(steep)}."
    centre = space.axes.middle(box.low, box.high)
    least, most = space.calculus.at(centre).values[0, :, 0]
    spread = over.values[0, 1, 0] - over.values[0, 0, 0]
    if max(abs(least), abs(most)) > _HUGE:
        return f"The objective is too large to bound{place(widest)}."
    if not widest or spread < 100 * (most - least) or least - box.bound[0] < 4 * (most - least):
        wider = "; set a wider gap" * bool(most - least < 1e-4 * abs(least))
        return f"Rounding holds the bound down{place(widest)}, as large terms cancel{wider}."
    if len(free) > _MANY:
        return (
            f"The model ties {len(free)} variables together, and the work grows exponentially with "
            "their number; fix some, narrow their ranges, or use a general solver."
        )
    widths = space.axes.widths(space.low.min(axis=1)[:, None], space.high.max(axis=1)[:, None])
    cure = "raise the time limit"
    if wide := [i for i in widest if widths[i, 0] > _WIDE]:
        cure = f"narrow the range of {name(wide[0])}, or {cure}"
    return f"The bound is lowest{place(widest)}; {cure}."


def _span(low: float, high: float) -> str:
    ends = f"{low + 0.0:.4g}", f"{high + 0.0:.4g}"
    return f"about {ends[0]}" if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"


def _shortened(source: object) -> str:
    return text if len(text := str(source)) <= 80 else text[:77] + "..."
