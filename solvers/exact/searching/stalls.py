"""Tells what holds a bound down, from the box that has the least one."""

from collections.abc import Callable

import numpy as np

from ..reading.specials import Smooth
from .boxes import Boxes
from .space import Space

_MANY = 8
_WIDE = 7.0
"""A range that spans more than e to this power is worth narrowing."""


def advice_on(space: Space, box: Boxes, name: Callable[[int], str]) -> str:
    """`name` gives the name of a column of the space."""
    low, high, free = box.low[:, 0], box.high[:, 0], space.free
    over, problem = space.calculus.over(box.low, box.high), space.family.problem

    def place(columns: list[int]) -> str:
        return " and ".join(f"{name(i)} is {_span(low[i], high[i])}" for i in columns[:3])

    for i in np.flatnonzero(np.isinf(high - low)).tolist():
        side, way = ("upper", "grows") if np.isinf(high[i]) else ("lower", "falls")
        return (
            f"{name(i)} has no {side} bound, and the cost could not be bounded as it {way}; "
            "give it one."
        )
    for g, guard in enumerate(problem.guards):
        if not over.in_domain(g)[0][0]:
            columns = [i for i in problem.columns_in(guard.argument) if i in free]
            kinds = [problem.algebra.atoms[a].kind for term in guard.argument for a, _ in term]
            if any(isinstance(kind, Smooth) for kind in kinds):
                return (
                    f"The term {_shortened(guard.source)} overflows or is singular where "
                    f"{place(columns)}; narrow that range."
                )
            has_ratio = any(atom.kind == "exprel" for atom in problem.algebra.atoms)
            other = ", or write a 0/0 with exprel" * (has_ratio and guard.domain == "nonzero")
            return (
                f"The term {_shortened(guard.source)} is singular where {place(columns)}; "
                f"give a bound that excludes that point{other}."
            )
    widest = free[np.argsort(-box.score[free, 0], kind="stable")].tolist()
    if not np.isfinite(over.gradients[0]).all() and widest:
        steep = [i for i in widest if not np.isfinite(over.gradients[0, free == i]).all()]
        return f"The cost or its slope is infinite where {place(steep)}; narrow that range."
    centre = space.axes.middle(box.low, box.high)
    least, most = space.calculus.at(centre).values[0, :, 0]
    spread = over.values[0, 1, 0] - over.values[0, 0, 0]
    if not widest or spread < 100 * (most - least) or least - box.bound[0] < 4 * (most - least):
        where = f" where {place(widest)}" * bool(widest)
        wider = ", or set a wider gap" * bool(most - least < 1e-4 * abs(least))
        return (
            f"Large terms cancel{where}, so rounding holds the bound down; "
            f"write the formula so that they do not{wider}."
        )
    if len(free) > _MANY:
        return (
            f"The model ties {len(free)} variables together, and the work grows exponentially with "
            "their number; fix some, narrow their ranges, or use a general solver."
        )
    widths = space.axes.widths(space.low.min(axis=1)[:, None], space.high.max(axis=1)[:, None])
    cure = "raise the time limit"
    if wide := [i for i in widest if widths[i, 0] > _WIDE]:
        cure = f"narrow the range of {name(wide[0])}, rewrite terms that cancel there, or {cure}"
    return f"The bound is lowest where {place(widest)}; {cure}."


def _span(low: float, high: float) -> str:
    ends = f"{low:.4g}", f"{high:.4g}"
    return f"about {ends[0]}" if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"


def _shortened(source: object) -> str:
    return text if len(text := str(source)) <= 80 else text[:77] + "..."
