"""What an answer covers, where the Pyomo model holds fewer policies than the instance allows."""

import math
from typing import Any, NamedTuple

from lotproof.models import Model, MultiItem
from lotproof.models.core.base import IMPLIED
from lotproof.models.core.registry import is_built_in


def coverage(instance: Model, built: Any = None) -> list[str]:
    """`built` is the instance's Pyomo model, if the user has had it and may have changed it."""
    if isinstance(instance, MultiItem):  # The shared limits are a change to each item.
        of_items = (note for item in instance.members.values() for note in item.coverage(True))
        return list(dict.fromkeys(of_items))
    is_variant = not is_built_in(type(instance))
    implied = [] if built is None else _implied_rows(built)
    if built is None or not (implied or instance.coverage(changed=True)):
        return instance.coverage(is_variant)
    now, before = _Outline.of(built), _Outline.of(instance.formulate())
    notes = instance.coverage(is_variant or now != before)
    if implied and now.is_looser_than(before):
        notes.append(
            f"One of the model's own constraints or bounds has been loosened or replaced, but "
            f"{implied[0]} was derived from them and may cut off better plans. Call "
            f"model.{implied[0]}.deactivate(), or make the change in the instance."
        )
    return notes


def _implied_rows(model: Any) -> list[str]:
    import pyomo.environ as pyo

    rows = model.component_objects(pyo.Constraint, active=True)
    return [each.name for each in rows if each.doc == IMPLIED]


class _Outline(NamedTuple):
    """Enough of a Pyomo model to tell whether it has been changed."""

    objectives: list[tuple[str, Any]]
    rows: dict[str, str]
    ranges: dict[str, tuple[float, float, bool]]
    """By variable: its least and greatest value, and whether it is an integer."""

    @classmethod
    def of(cls, model: Any) -> "_Outline":
        import pyomo.environ as pyo

        def each(kind: Any) -> Any:
            return model.component_data_objects(kind, active=True)

        def range_of(variable: Any) -> tuple[float, float, bool]:
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            low, high = -math.inf if low is None else low, math.inf if high is None else high
            return low, high, variable.is_integer()

        return cls(
            [(str(objective.expr), objective.sense) for objective in each(pyo.Objective)],
            {row.name: str(row.expr) for row in each(pyo.Constraint)},
            {variable.name: range_of(variable) for variable in each(pyo.Var)},
        )

    def is_looser_than(self, other: "_Outline") -> bool:
        def is_wider(name: str) -> bool:
            (low, high, whole), old = self.ranges[name], other.ranges[name]
            return low < old[0] or high > old[1] or whole < old[2]

        shared = self.ranges.keys() & other.ranges.keys()
        return not other.rows.items() <= self.rows.items() or any(map(is_wider, shared))
