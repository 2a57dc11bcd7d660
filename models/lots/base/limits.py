"""A named constraint, as numbers or as Pyomo expressions."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NamedTuple

from ...core.errors import InfeasiblePolicy
from ...core.tolerances import NEAR_ZERO, SLACK
from ...formulas.functions import Term


class Limit(NamedTuple):
    left: Term
    sense: str
    right: Term
    fault: str = ""
    """What to say if it is broken, where its two sides would mean little to a reader."""

    @property
    def excess(self) -> float:
        """By how much numbers break it."""
        difference = float(self.left - self.right)
        return {"<=": difference, ">=": -difference, "==": abs(difference)}[self.sense]

    def as_pyomo(self) -> Any:
        """A constraint whose dual is for a unit added to the right-hand side."""
        import pyomo.environ as pyo
        from pyomo.core.expr.relational_expr import InequalityExpression

        left, right = self.left, self.right
        if isinstance(left, Real) and isinstance(right, Real):
            holds = self.excess <= NEAR_ZERO * abs(self.right)
            # Pyomo 6.9.0 raises an error for Constraint.Infeasible.
            return pyo.Constraint(expr=InequalityExpression((int(not holds), 0), False))
        if not isinstance(right, Real):
            left, right = left - right, 0
        if self.sense == "==":
            return pyo.Constraint(expr=left == right)
        return pyo.Constraint(expr=left <= right if self.sense == "<=" else left >= right)


def check_limits(
    limits: dict[str, Limit], nudged: Callable[[], Iterable[list[dict[str, Limit]]]]
) -> None:
    """Raise InfeasiblePolicy unless moving the decisions by 1e-9 of their size meets each limit.

    For each continuous decision, `nudged` gives the limits after that move, down and up.
    """
    for name, limit in limits.items():
        if limit.excess <= SLACK * abs(limit.right):
            continue
        # The smaller change counts, so that a jump on one side allows nothing.
        changes = (
            min(
                abs(float(m[name].left - m[name].right) - float(limit.left - limit.right))
                for m in moved
            )
            for moved in nudged()
        )
        if not limit.excess <= sum(change for change in changes if math.isfinite(change)):
            verb = {"<=": "exceeds", ">=": "is below", "==": "is not"}[limit.sense]
            sides = f"{limit.left:.10g} {verb} {limit.right:.10g}"
            raise InfeasiblePolicy(f"{name} is broken: {limit.fault or sides}")
