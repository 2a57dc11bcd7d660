"""Reads a Pyomo model into a problem, and loads a point of that problem back."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression

from lotproof.models.core.errors import InputError

from .algebra import ULP, Algebra, Expr, is_constant, scale, single, subtract
from .columns import Columns, Hints
from .edges import all_hold, settle
from .expressions import Reader, value_of
from .noise import constant_parts, switched_decimals
from .overlaps import overlap_rows
from .problem import Guard, Problem, Row
from .variables import settle_fixed, settle_unused

_FIXED_TERMS = 1e-10
"""The tolerance on terms with fixed variables, which may hold a solution found within another."""
_BIG = 16
"""A binary's coefficient may be a big M if it is this many times the least in its row."""

_UNDERSTOOD = {pyo.Var, pyo.Objective, pyo.Constraint, pyo.Block, pyo.Expression, pyo.Param}
_INERT = {pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction}
_BUILDERS = {pyo.BuildAction, pyo.BuildCheck}


def read_model(model: Any) -> "Reading":
    """Twice, if the functions' domains show better coordinates for some variables."""
    first = Reading(model, Hints())
    hints = _hints_in(first.problem)
    return Reading(model, hints) if hints and not first.contradiction else first


class Reading:
    def __init__(self, model: Any, hints: Hints) -> None:
        self._columns = columns = Columns(Algebra(), hints)
        self._reader = Reader(columns)
        objective = _only_objective(model)
        self.sign = 1 if objective.sense == pyo.minimize else -1
        cost = scale(self._difference(objective, objective.expr, 0)[0], self.sign)
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        rows = [row for constraint in constraints for row in self._rows_of(constraint)]
        guards = list(self._reader.guards.values())
        for atom, variable in zip(columns.ranges, columns.variables, strict=True):
            if (source := hints.positive.get(id(variable))) is not None:
                guards.append(Guard(single(atom), "positive", source))
        low, high, integer = np.array([*columns.ranges.values()], float).reshape(-1, 3).T.copy()
        variables = list(columns.ranges), columns.variables, low, high, integer.astype(bool)
        self.problem = Problem(columns.algebra, *variables, cost, rows + columns.rows, guards)
        self.contradiction = next(filter(None, [*self._settle_variables(model)]), None)
        """Why no point is feasible, if one variable alone shows that."""
        self.near_steps = self._reader.near_steps

    def clear_of_edges(self, clearance: float) -> Problem:
        """As `Problem.clear_of_edges`, with the rows that then follow."""
        problem = self.problem.clear_of_edges(clearance)
        if not (sides := self._reader.cases.sides):
            return problem
        implied = overlap_rows(problem, sides, clearance)
        return replace(problem, rows=[*problem.rows, *implied])

    def load(self, point: np.ndarray) -> None:
        """Put a solution into the Pyomo variables."""
        problem, mirrors = self.problem, self._columns.hints.mirrors
        for variable, value, integer in zip(
            problem.variables, point.tolist(), problem.integer.tolist(), strict=True
        ):
            if id(variable) in self._columns.known:
                value = mirrors[id(variable)] - value if id(variable) in mirrors else value
                variable.set_value(round(value) if integer else value + 0.0, skip_validation=True)

    def settle_cases(self, point: np.ndarray, places: int) -> bool:
        """Make each case that the point chose hold for Pyomo, with some last places to spare.

        Returns whether they all do.
        """
        return settle(self._chosen(point), places * ULP)

    def cases_hold(self, point: np.ndarray) -> bool:
        return all_hold(self._chosen(point))

    def _chosen(self, point: np.ndarray) -> list[tuple[Any, float]]:
        column = self.problem.column
        return [
            (jump.node, point[column[jump.atom]])
            for jump in self._reader.cases.jumps
            if all(point[column[switch]] for switch in jump.switches)
        ]

    def _rows_of(self, constraint: Any) -> Iterator[Row]:
        if (relation := constraint.expr) is None:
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
                noise += _FIXED_TERMS * max(sum(p.fixed for p in parts), abs(body.get((), 0.0)))
            if 0 < abs(body.get((), 0.0)) <= noise:  # The constants cancel.
                body = {term: c for term, c in body.items() if term}
            direction = 1 if _is_number(left) and not _is_number(right) else -1
            yield Row(constraint, body, equality, noise, direction)

    def _difference(self, owner: Any, left: Any, right: Any) -> tuple[Expr, set[int]]:
        """left − right, and the ids of the binaries that cancel its constant.

        Multiplied out in double precision, 140.3 − M(1 − y) would lose the digits of 140.3. Such
        an expression is read again exactly, and 1 − y becomes a binary of its own.
        """
        read = self._reader.read
        body = subtract(read(owner, left), read(owner, right))
        if not (binaries := self._cancelling_binaries(body)):
            return body, set()
        body = dict(subtract(read(owner, left, Fraction), read(owner, right, Fraction)))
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


def _only_objective(model: Any) -> Any:
    if not model.is_constructed():
        raise InputError("the model is abstract; call create_instance() first")
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD - _INERT - _BUILDERS:
        for component in model.component_objects(kind, active=True):
            raise InputError(
                f"{component.name}: a {kind.__name__} is not supported; "
                "write it with variables and constraints"
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise InputError(f"the model needs exactly one active objective; it has {names}")
    if objectives[0].expr is None:
        raise InputError(f"{objectives[0].name} has no expression; give it one")
    return objectives[0]
