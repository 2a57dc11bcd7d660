"""What an answer covers, where the Pyomo model holds fewer policies than the instance allows."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from lotproof.models import Model, MultiItem
from lotproof.models.core.base import IMPLIED
from lotproof.models.core.registry import is_built_in
from lotproof.models.core.trends import STILL, Trend, Trends, never_worse

from .verdict import Claim


def coverage(instance: Model, built: Any = None) -> list[str]:
    """Why the Pyomo model may lack the best policy. It is empty if the model holds one.

    `built` is the instance's Pyomo model, if the user has had it and may have changed it.
    """
    implied = [] if built is None else _implied_rows(built)
    if built is None or not (implied or _notes(instance, changed=True)):
        return _notes(instance, changed=False)
    now, before = _Outline.of(built), _Outline.of(instance.formulate())
    is_looser = now.is_looser_than(before)
    notes = _notes(instance, is_looser or not now.only_adds(before, _trends(instance, built)))
    if implied and is_looser:
        notes.append(
            f"One of the model's own constraints or bounds has been loosened or replaced, but "
            f"{implied[0]} was derived from them and may cut off better plans. Call "
            f"model.{implied[0]}.deactivate(), or make the change in the instance."
        )
    return notes


def within(claim: Claim, notes: list[str]) -> Claim:
    """The claim, which proves nothing if `coverage` has given any notes."""
    return replace(claim, doubt="the search does not cover every policy") if notes else claim


def _notes(instance: Model, changed: bool) -> list[str]:
    changed = changed or not is_built_in(type(instance))
    if not isinstance(instance, MultiItem):
        return instance.coverage(changed)
    # A shared limit favours the same policies of an item as a cost for its use does.
    uses = {f"shared {name}": row.use for name, row in instance.shared.items()}
    items = (item for item in instance.members.values() if item.coverage(True))
    charged = (item.replace(added_costs=item.added_costs | uses) for item in items)
    return list(dict.fromkeys(note for item in charged for note in _notes(item, changed)))


def _trends(instance: Any, built: Any) -> Trends | None:
    """How any policy moves to one that the Pyomo model holds, if the model says."""
    if not isinstance(instance, MultiItem):
        return instance.trends_in(built) if hasattr(instance, "trends_in") else None
    known: Trends = {}
    for name, item in instance.members.items():
        if item.coverage(True):
            if (own := _trends(item, built.item[name])) is None:
                return None
            known |= own
    return known


def _implied_rows(model: Any) -> list[str]:
    import pyomo.environ as pyo

    rows = model.component_objects(pyo.Constraint, active=True)
    return [each.name for each in rows if each.doc == IMPLIED]


class _Outline(NamedTuple):
    """Enough of a Pyomo model to tell how it has been changed."""

    costs: list[tuple[str, Any]]
    """The terms of the objective, as a minimisation; each after its text."""
    rows: dict[tuple[str, str], Any]
    """By name and text. Implied rows are left out."""
    ranges: dict[str, tuple[float, float, bool]]
    """By variable: its least and greatest value, and whether it is an integer."""
    ids: dict[str, int]

    @classmethod
    def of(cls, model: Any) -> "_Outline":
        import pyomo.environ as pyo
        from pyomo.core.expr.numeric_expr import SumExpression

        def each(kind: Any) -> Any:
            return model.component_data_objects(kind, active=True)

        def range_of(variable: Any) -> tuple[float, float, bool]:
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            low, high = -math.inf if low is None else low, math.inf if high is None else high
            return low, high, variable.is_integer()

        def terms(expr: Any) -> list[Any]:
            is_sum = isinstance(expr, SumExpression)
            return [term for arg in expr.args for term in terms(arg)] if is_sum else [expr]

        costs = (
            int(goal.sense) * term for goal in each(pyo.Objective) for term in terms(goal.expr)
        )
        rows = (row for row in each(pyo.Constraint) if row.parent_component().doc != IMPLIED)
        return cls(
            [(str(term), term) for term in costs],
            {(row.name, str(row.expr)): row for row in rows},
            {variable.name: range_of(variable) for variable in each(pyo.Var)},
            {variable.name: id(variable) for variable in each(pyo.Var)},
        )

    def is_looser_than(self, other: "_Outline") -> bool:
        def is_wider(name: str) -> bool:
            (low, high, whole), old = self.ranges[name], other.ranges[name]
            return low < old[0] or high > old[1] or whole < old[2]

        shared = self.ranges.keys() & other.ranges.keys()
        return not other.rows.keys() <= self.rows.keys() or any(map(is_wider, shared))

    def only_adds(self, other: "_Outline", known: Trends | None) -> bool:
        """Whether no added cost, row or bound is made worse by the moves that are `known`."""
        texts, old_texts = (Counter(text for text, _ in each.costs) for each in (self, other))
        added = texts - old_texts
        rows = [row for key, row in self.rows.items() if key not in other.rows]
        narrowed = [k for k, now in self.ranges.items() if now != other.ranges.get(k, now)]
        if known is None or old_texts - texts:
            return not (added or rows or narrowed or old_texts - texts)

        def keeps_range(name: str) -> bool:
            (low, high, whole), old = self.ranges[name], other.ranges[name]
            move = known.get(self.ids[name], Trend(STILL)).move
            blocked = {-1: low > old[0], 1: high < old[1]}
            return not any(blocked[sign] or whole > old[2] for sign in move)

        return (
            all(never_worse(term, "<=", 0, known) for text, term in self.costs if text in added)
            and all(_keeps_row(row, known) for row in rows)
            and all(map(keeps_range, narrowed))
        )


def _keeps_row(row: Any, known: Trends) -> bool:
    sides, sense = row.expr.args, "==" if row.equality else "<="
    return all(never_worse(a, sense, b, known) for a, b in pairwise(sides))
