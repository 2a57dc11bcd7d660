"""Constants that a formula has worked out, and that no double holds, such as exp(0.1).

A Pyomo model gets their working in place of a rounded number. So the proof and the certificate
are about the constant itself, even where terms cancel or it lies at a jump.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ..core.fields import Term
from .functions import operand
from .precise import Precise

_DEEPEST = 40


class Worked(Precise):
    __slots__ = ("depth", "operands", "operation")

    def __init__(self, value: Precise, operation: Callable, operands: Sequence) -> None:
        super().__init__(value)
        self.operation, self.operands = operation, operands
        self.depth: int = 1 + max(getattr(each, "depth", 0) for each in operands)


def worked(operation: Callable, *operands: Any) -> Any:
    """The operation's result. If that is a Precise number, it remembers its working."""
    value = operation(*operands)
    if not isinstance(value, Precise) or any(value is each for each in operands):
        return value
    found = Worked(value, operation, operands)
    return found if found.depth <= _DEEPEST else value


def stated(x: Term) -> Term:
    """x as Pyomo takes it."""
    if not isinstance(x, Worked) or not math.isfinite(x) or _fits_a_double(x):
        return operand(x)
    from pyomo.core.expr.numeric_expr import NPV_SumExpression

    first, *others = map(stated, x.operands)
    # Given plain numbers, the operation would work them out again.
    return x.operation(
        NPV_SumExpression((first, 0)) if isinstance(first, float) else first, *others
    )


def _fits_a_double(x: Precise) -> bool:
    return bool(x == float(x))
