"""Whether a point that needs its tolerance stands for one that needs none.

A tolerance can carry a point over a jump, into a function's domain, or along a row with no slope,
to a cost that no feasible point has. The independent checker tells these from mere rounding.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from lotproof.models.core.base import IMPLIED
from lotproof.models.core.errors import InputError
from lotproof.models.core.final import relation_of
from lotproof.models.core.tolerances import IN_BOXES, SLACK
from lotproof.models.formulas.precise import is_long
from lotproof.solvers.checker.certificate import Certificate, Constraint, Variable, read
from lotproof.solvers.checker.existence import feasible_point, neighbourhood
from lotproof.solvers.checker.functions import precision
from lotproof.solvers.checker.outcomes import Damaged, Refuted, Undecided, deadline
from lotproof.solvers.checker.points import PRECISION, Undefined

from .certificate_writer import Statement
from .feasibility import given_rounding

_AT_ZERO = Variable(Fraction(0), Fraction(0), False)
_NO_PROOF = Undecided, Undefined, Refuted, Damaged, InputError, OverflowError, RecursionError


def exact_cost(model: Any, conditions: Sequence, until: float, leniency: int) -> float:
    """The cost, as of a minimisation, at an exactly feasible point that lies within the tolerance
    of the model's. It is ∞ if none is shown to exist by then.

    A number that has been rounded stands for any that is as near as its rounding. With a `leniency`
    of 1, one of those will do; with −1, the point must do for them all.
    """
    token = deadline.set(until)
    try:
        with precision(PRECISION), np.errstate(all="ignore"):
            stated, box = _stated(Statement(model, conditions), leniency)
            # At first what is 0 stays so, as a root has no slope there.
            zeros = {k: _AT_ZERO for k in stated.variables if box[k].low <= 0 <= box[k].high}
            if zeros:
                with suppress(Undecided, Undefined):
                    return float(feasible_point(stated, box | zeros)(stated.objective))
            return float(feasible_point(stated, box)(stated.objective))
    except _NO_PROOF:
        return math.inf
    finally:
        deadline.reset(token)


def _stated(statement: Statement, leniency: int) -> tuple[Certificate, dict[str, Variable]]:
    """The model, and where to look."""
    stated = read({"format": 1, **statement.parts, "claim": statement.claim(0, 0)})
    for name, each in statement.variables.items():
        low, high, integer = stated.variables[name]
        low, high = low - leniency * _rounding(low, each), high + leniency * _rounding(high, each)
        stated.variables[name] = Variable(low, high, integer)
    box = neighbourhood(stated)
    for name, (row, sense) in statement.rows.items():
        if row.parent_component().doc == IMPLIED:
            del stated.constraints[name]
        elif rounding := leniency * Fraction(given_rounding(relation_of(row))):
            (operator, left, right), when = stated.constraints[name]
            if sense == "==" and leniency < 0:
                raise Undecided
            if sense == "==":
                box[error := f"#error in {name}"] = Variable(-rounding, rounding, False)
                stated.point[error] = Fraction(0)
            right = "+", right, error if sense == "==" else rounding
            stated.constraints[name] = Constraint((operator, left, right), when)
    return stated, box


def _rounding(end: Any, variable: Any) -> Fraction:
    """A fixed variable may hold a solution that was found within a tolerance."""
    if not (math.isfinite(end) and end % 1):
        return Fraction(0)
    return abs(end) * Fraction(SLACK if variable.fixed else IN_BOXES * is_long(float(end)))
