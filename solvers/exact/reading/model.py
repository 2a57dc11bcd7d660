"""Reads a Pyomo model into a problem, and loads a point of that problem back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression

from lotproof.models.core.errors import InputError
from lotproof.models.core.final import only_objective, relation_of
from lotproof.models.core.tolerances import FIXED_TERMS

from .algebra import ULP, Algebra, Expr, is_constant, scale, single
from .binders import is_too_close_to_call
from .cases import Jump
from .columns import Columns, Hints
from .constants import value_of
from .empty_sides import rows_against_empty_sides
from .expressions import Reader
from .noise import constant_parts, switched_decimals
from .problem import Guard, Problem, Row
from .variables import range_of, settle_fixed, settle_unused

_BIG = 16
"""A binary's coefficient may be a big M if it is this many times the least in its row."""

_UNDERSTOOD = {pyo.Var, pyo.Objective, pyo.Constraint, pyo.Block, pyo.Expression, pyo.Param}
_INERT = {pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction}
_BUILDERS = {pyo.BuildAction, pyo.BuildCheck}


def read_model(model: Any, conditions: Sequence = (), deadline: float = math.inf) -> "Reading":
    """Twice, if the functions' domains show better coordinates for some variables.

    Empty sides are sought until the `deadline`.
    """
    reading = Reading(model, Hints(), conditions)
    if (hints := _hints_in(reading.problem)) and not reading.contradiction:
        reading = Reading(model, hints, conditions)
    reading.remove_empty_sides(deadline)
    return reading


class Reading:
    def __init__(self, model: Any, hints: Hints, conditions: Sequence = ()) -> None:
        self._columns = columns = Columns(Algebra(), hints)
        self._reader, self.mirrors = Reader(columns), hints.mirrors
        objective = only_objective(model)
        _check_components(model)
        self.sign = 1 if objective.sense == pyo.minimize else -1
        cost = scale(self._difference(objective, objective.expr, 0)[0], self.sign)
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        rows = [row for constraint in constraints for row in self._rows_of(constraint)]
        for binary, inequality in conditions:
            self._add_side(binary, inequality)
        self.sides, self.doubts = self._reader.cases.sides, self._reader.doubts
        guards = list(self._reader.guards.values())
        for atom, variable in zip(columns.ranges, columns.variables, strict=True):
            if (source := hints.positive.get(id(variable))) is not None:
                guards.append(Guard(single(atom), "positive", source))
        low, high, integer = np.array([*columns.ranges.values()], float).reshape(-1, 3).T.copy()
        variables = list(columns.ranges), columns.variables, low, high, integer.astype(bool)
        self.problem = Problem(columns.algebra, *variables, cost, rows + columns.rows, guards)
        self.contradiction = next(filter(None, [*self._settle_variables(model)]), None)
        """Why no point is feasible, if one variable alone shows that."""

    def remove_empty_sides(self, deadline: float) -> None:
        if any(side.strict for side in self.sides):
            rows = [row for row in self.problem.rows if row.source is not None]
            sources = {id(row.source): row.source for row in rows if not row.is_implied}
            limits = [each for each in self._limits([*sources.values()]) if each is not None]
            found = rows_against_empty_sides(self._columns, self._reader.cases, limits, deadline)
            own = [row for row in self.problem.rows if row.source is None]
            self.problem = replace(self.problem, rows=rows + found + own)

    def load(self, point: np.ndarray) -> None:
        """Put a solution into the Pyomo variables."""
        problem, mirrors = self.problem, self.mirrors
        for variable, value, integer in zip(
            problem.variables, point.tolist(), problem.integer.tolist(), strict=True
        ):
            if id(variable) in self._columns.known:
                value = mirrors[id(variable)] - value if id(variable) in mirrors else value
                variable.set_value(round(value) if integer else value + 0.0, skip_validation=True)

    def cases_hold(self, point: np.ndarray) -> bool:
        """Load a point, and tell whether Pyomo's own arithmetic finds it in its cases."""
        self.load(point)
        column = self.problem.column
        try:
            return all(
                pyo.value(jump.node, exception=False) == point[column[jump.atom]]
                for jump in self._jumps_at(point)
            )
        except (ArithmeticError, TypeError, ValueError):
            return False

    def has_sure_steps(self, point: np.ndarray) -> bool:
        """Whether the integrals in steps and tests have enough digits, at a loaded point."""
        try:
            return not any(is_too_close_to_call(jump.node) for jump in self._jumps_at(point))
        except (ArithmeticError, TypeError, ValueError, InputError):  # Its price will tell why.
            return True

    def _jumps_at(self, point: np.ndarray) -> Iterator[Jump]:
        """Those within the cases that the point has chosen."""
        column = self.problem.column
        return (j for j in self._reader.cases.jumps if all(point[column[s]] for s in j.switches))

    def _add_side(self, binary: Any, inequality: Any) -> None:
        cases = self._reader.cases
        if binary.fixed and not binary.value:
            return
        if not binary.fixed:
            (((switch, _),),) = self._columns.of(binary)
            cases.choice_of[switch], cases.switches = id(binary.parent_component()), [switch]
        cases.require(self._reader.difference(*inequality.args), inequality.strict, has_row=True)
        cases.switches = []

    def _limits(self, constraints: list[Any]) -> Iterator[Expr | None]:
        """Each bound and each constraint as a polynomial that is at most 0, if it is one."""
        exactly = self._reader.exactly
        for variable in self._columns.variables:
            if id(variable) in self._columns.known and variable.is_continuous():
                low, high, _ = range_of(variable)
                yield from (exactly(low, variable), exactly(variable, high))
        for relation in map(relation_of, constraints):
            for left, right in pairwise(relation.args):
                yield (body := exactly(left, right))
                if body and isinstance(relation, EqualityExpression):
                    yield scale(body, -1)

    def _rows_of(self, constraint: Any) -> Iterator[Row]:
        if (relation := relation_of(constraint)) is None:
            return
        sides, equality = relation.args, isinstance(relation, EqualityExpression)
        if len(sides) == 3 and sides[0] is sides[2]:
            sides, equality = sides[1:], True
        for left, right in pairwise(sides):
            if not equality and (_is(left, -math.inf) or _is(right, math.inf)):
                continue
            body, switches = self._difference(constraint, left, right)
            parts = constant_parts(left), constant_parts(right)
            noise = 4 * ULP * sum(part.decimals for part in parts)
            if switches:
                noise += 4 * ULP * sum(switched_decimals(side, switches) for side in (left, right))
            if any(part.has_fixed for part in parts):
                noise += FIXED_TERMS * max(sum(p.fixed for p in parts), abs(body.get((), 0.0)))
                if abs(body.get((), 0.0)) <= noise:  # The constants cancel.
                    body = {term: c for term, c in body.items() if term}
            direction = 1 if _is_number(left) and not _is_number(right) else -1
            yield Row(constraint, body, equality, noise, direction)

    def _difference(self, owner: Any, left: Any, right: Any) -> tuple[Expr, set[int]]:
        """left − right, and the ids of the binaries that cancel its constant.

        Multiplied out in double precision, 140.3 − M(1 − y) would lose the digits of 140.3. Such
        an expression is read again exactly, and 1 − y becomes a binary of its own.
        """
        body = self._reader.read(owner, left, right)
        if not (binaries := self._cancelling_binaries(body)):
            return body, set()
        body = dict(self._reader.read(owner, left, right, precisely=True))
        for atom in binaries:
            c = body.pop(((atom, 1.0),), 0)
            body[()] = body.get((), 0) + c
            body[((self._columns.complement(atom), 1.0),)] = -c
        switches = {self._columns.ids[atom] for atom in binaries}
        return {term: float(c) for term, c in body.items() if c}, switches

    def _cancelling_binaries(self, body: Expr) -> list[int]:
        """The binaries whose large coefficients cancel nearly all of the constant."""
        if not (start := body.get((), 0.0)) or len(body) < 3:
            return []
        least = max(_BIG * min(abs(c) for term, c in body.items() if term), abs(start) / _BIG)
        large = [(c, term) for term, c in body.items() if term and abs(c) > least]
        left, chosen = start, []
        for c, term in sorted(large, key=lambda pair: -abs(pair[0])):
            atom = self._columns.algebra.linear_in(term)
            if atom is not None and self._columns.ranges[atom] == (0, 1, True):
                chosen += [atom] * (is_closer := abs(left + c) < abs(left))
                left += c * is_closer
        return chosen if abs(left) < abs(start) / 100 else []

    def _settle_variables(self, model: Any) -> Iterator[str | None]:
        """Check the fixed variables, and give values to those that nothing active uses."""
        others = dict(self._reader.fixed)
        for variable in model.component_data_objects(pyo.Var, active=True):
            if id(variable) not in self._columns.known:
                others[id(variable)] = variable
        for v in others.values():
            yield settle_fixed(v) if v.fixed and v.value is not None else settle_unused(v)
        for i in np.flatnonzero(self.problem.low > self.problem.high).tolist():
            yield f"No value of {self.problem.name(i)} is within its bounds and domain."


def _hints_in(problem: Problem) -> Hints:
    hints = Hints()
    for argument, domain, source in problem.guards:
        linear, rest = problem.split(argument)
        if domain == "positive" and list(linear.values()) == [-1] and is_constant(rest):
            (i,), c = linear, rest.get((), 0.0)
            ends = problem.low[i], problem.high[i]
            if not problem.integer[i] and c > ends[1] and all(c - (c - e) == e for e in ends):
                hints.mirrors[id(problem.variables[i])] = c
        found = {}
        if not rest and len(linear) == 1 and domain != "nonzero" and sum(linear.values()) > 0:
            found = {i: domain == "positive" for i in linear if problem.low[i] < 0}
        if domain != "nonnegative":
            found |= {i: True for i in _factors(problem, argument) if problem.low[i] == 0}
        for i, excludes_zero in found.items():
            key = id(problem.variables[i])
            hints.positive[key] = source if excludes_zero else hints.positive.get(key)
    for key in hints.mirrors:
        hints.positive.pop(key, None)
    return hints


def _factors(problem: Problem, expr: Expr) -> Iterator[int]:
    """The columns of the variables that make the expression 0 when they are 0."""
    for atom, exponent in next(iter(expr)) if len(expr) == 1 else ():
        kind, argument, _ = problem.algebra.atoms[atom]
        if exponent > 0 and kind == "variable":
            yield problem.column[atom]
        elif exponent > 0 and kind == "sum":
            yield from _factors(problem, argument)


def _is_number(node: Any) -> bool:
    return node.__class__ in native_numeric_types or not node.is_potentially_variable()


def _is(node: Any, number: float) -> bool:
    try:
        return node is None or (_is_number(node) and value_of(node) == number)
    except InputError:  # Reading it gives the message.
        return False


def _check_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD - _INERT - _BUILDERS:
        for component in model.component_objects(kind, active=True):
            raise InputError(
                f"{component.name}: a {kind.__name__} is not supported; "
                "write it with variables and constraints"
            )
