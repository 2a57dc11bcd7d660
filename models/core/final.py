"""A Pyomo model as it is about to be solved, whoever has put it together.

A built model may hold fewer policies than its instance allows, on the strength of a theorem. Each
such block looks here for the premises of its theorem, and judges the objective and all other rows
as a whole. If the theorem is not shown to hold, the block lifts its restriction, or says what is
not covered.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cached_property
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.core.expr import identify_variables
from pyomo.core.expr.relational_expr import EqualityExpression, RangedExpression
from pyomo.core.expr.visitor import identify_mutable_parameters
from pyomo.repn import generate_standard_repn
from pyomo.repn.beta.matrix import MatrixConstraint as CompiledConstraint

from .clock import watch_clock
from .decisions import TIES
from .errors import InfeasiblePolicy, InputError
from .tolerances import NEAR_ZERO, SLACK
from .trends import Trends, never_worse

HIDDEN = "for one solve"
"""The `doc` of variables that are no part of a policy."""


def relation_of(constraint: Any) -> Any:
    """A constraint's expression, with ±∞ for a side that it lacks."""
    if (relation := constraint.expr) is None or all(side is not None for side in relation.args):
        return relation
    low, body, high = relation.args
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    return RangedExpression((low, body, high), False)


def only_objective(model: Any) -> Any:
    """Raises InputError for a model whose objective or rows cannot be listed."""
    if not model.is_constructed():
        raise InputError("the model is abstract; call create_instance() first")
    for rows in model.component_objects(pyo.Constraint, active=True):
        if isinstance(rows, (MatrixConstraint, CompiledConstraint)):
            raise InputError(f"{rows.name}: a MatrixConstraint is not supported; use a Constraint")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise InputError(f"the model needs exactly one active objective; it has {names}")
    if objectives[0].expr is None:
        raise InputError(f"{objectives[0].name} has no expression; give it one")
    return objectives[0]


class Edits(ExitStack):
    """Changes to a model, which are undone on leaving the `with` block."""

    def deactivate(self, rows: Iterable[Any]) -> None:
        for row in rows:
            if row.active:
                row.deactivate()
                self.callback(row.activate)

    def add_rows(self, model: Any, name: str, relations: Iterable[Any]) -> None:
        rows = pyo.ConstraintList(doc=TIES)
        model.add_component(unique_component_name(model, name), rows)
        self.callback(model.del_component, rows)
        for relation in relations:
            rows.add(relation)

    def fix(self, variable: Any, value: float) -> None:
        """The value stays afterwards."""
        if not variable.fixed:
            variable.fix(value, skip_validation=True)
            self.callback(variable.unfix)
        elif not abs(variable.value - value) <= SLACK * abs(value) + NEAR_ZERO:
            fault = f"{variable.name} is fixed at {variable.value:.10g}, not {value:.10g}"
            raise InfeasiblePolicy(fault)


class FinalModel(Edits):
    """`is_users` tells that the model has been in a user's hands."""

    def __init__(self, model: Any, is_users: bool) -> None:
        super().__init__()
        self.model, self.is_users, self.objective = model, is_users, only_objective(model)
        for ordered_set in [*model.component_data_objects(pyo.SOSConstraint, active=True)]:
            self._write_with_binaries(ordered_set)

    def _write_with_binaries(self, ordered_set: Any) -> None:
        """One window of neighbours is chosen, and each variable outside it is 0."""
        members = [v for v, _ in sorted(ordered_set.get_items(), key=lambda item: item[1])]
        width = ordered_set.level
        self.deactivate([ordered_set])
        if len(members) <= width:
            return
        starts = range(len(members) - width + 1)
        chosen, is_off = (self._add_binaries(len(each)) for each in (starts, members))
        rows = [sum(chosen.values()) == 1]
        for j, member in enumerate(members):
            covering = sum(chosen[w] for w in starts if w <= j < w + width)
            rows += [is_off[j] + covering == 1, is_off[j] * member == 0]
        self.add_rows(self.model, "ordered_set", rows)

    def _add_binaries(self, count: int) -> Any:
        binaries = pyo.Var(range(count), domain=pyo.Binary, doc=HIDDEN)
        self.model.add_component(unique_component_name(self.model, "window"), binaries)
        self.callback(self.model.del_component, binaries)
        return binaries

    def built_blocks(self) -> list[Any]:
        """The blocks that lotproof has built, wherever they are, if the model uses a variable of
        theirs. `lotproof_owner` is the instance of each."""
        if not self.is_users:
            blocks = self.model.block_data_objects()
        else:
            used = *identify_variables(self.objective.expr), *(v for v, _ in self._rows_by.values())
            blocks = {id(block): block for block in (v.parent_block() for v in used)}.values()
        return [block for block in blocks if hasattr(block, "lotproof_owner")]

    def rows_with(self, variables: Iterable[Any]) -> list[Any]:
        """The active constraints that use any of the variables."""
        lists = (self._rows_by[id(v)][1] for v in variables if id(v) in self._rows_by)
        return list({id(row): row for rows in lists for row in rows}.values())

    def rows_saying(self, relations: Iterable[Any], among: Iterable[Any]) -> tuple[list[Any], bool]:
        """The rows that have the coefficients of one of some relations; and whether each
        of the relations has such a row."""
        wanted = set(map(_coefficients, relations))
        keys = ((row, _coefficients(relation_of(row))) for row in among)
        found = [(row, key) for row, key in keys if key is not None and key in wanted]
        return [row for row, _ in found], wanted == {key for _, key in found}

    def is_never_worse(self, known: Trends, rows: Iterable[Any]) -> bool:
        """Whether some moves raise no cost, and break none of these rows."""
        if not never_worse(self.objective.expr, "<=" if self.sign > 0 else ">=", 0, known):
            return False
        return all(
            never_worse(a, "==" if row.equality else "<=", b, known)
            for row in rows
            for a, b in pairwise(relation_of(row).args)
        )

    @property
    def sign(self) -> int:
        return int(self.objective.sense)

    @cached_property
    def _rows_by(self) -> dict[int, tuple[Any, list[Any]]]:
        """By the id of a variable: that variable, and the active constraints that use it."""
        variables, rows = {}, defaultdict(list)
        for row in self.model.component_data_objects(pyo.Constraint, active=True):
            for variable in identify_variables(relation_of(row)):
                variables[id(variable)] = variable
                rows[id(variable)].append(row)
        return {key: (variable, rows[key]) for key, variable in variables.items()}


def without(rows: Iterable[Any], *others: Iterable[Any]) -> list[Any]:
    left_out = {id(row) for each in others for row in each}
    return [row for row in rows if id(row) not in left_out]


def uses(row: Any, parameter: Any) -> bool:
    return any(each is parameter for each in identify_mutable_parameters(relation_of(row)))


def has_difference(row: Any, a: Any, b: Any) -> bool:
    """Whether two variables, fixed or not, have opposite coefficients in a row."""
    with ExitStack() as stack:
        for variable in (each for each in (a, b) if each.fixed):
            variable.unfix()
            stack.callback(variable.fix)
        try:
            form = generate_standard_repn(row.body)
        except (ArithmeticError, TypeError, ValueError):
            return False
    terms = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
    return id(a) in terms and terms[id(a)] == -terms.get(id(b), 0)


def range_in_use(variable: Any) -> tuple[float, float]:
    low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high


def _coefficients(relation: Any) -> tuple | None:
    """None unless it is one comparison, at most quadratic."""
    watch_clock()
    if len(relation.args) != 2:
        return None
    try:
        form = generate_standard_repn(relation.args[0] - relation.args[1])
    except (ArithmeticError, TypeError, ValueError):
        return None
    if form.nonlinear_expr is not None:
        return None
    terms = frozenset(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
    pairs = (frozenset(map(id, pair)) for pair in form.quadratic_vars)
    return (
        terms,
        frozenset(zip(pairs, form.quadratic_coefs, strict=True)),
        form.constant,
        isinstance(relation, EqualityExpression),
    )
