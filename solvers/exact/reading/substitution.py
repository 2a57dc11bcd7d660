"""Takes out variables that an equality defines, and puts in variables for long sums."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .algebra import ULP, Algebra, Expr, add, constant, is_constant, scale, single, subtract
from .problem import Guard, Problem, Row

_SMALL = 8
"""A longer definition, put inside a function, would tie together what could be searched apart."""
_ROUNDS = 40


class Definition(NamedTuple):
    atom: int
    expr: Expr
    noise: float = 0.0
    source: Any = None
    """The Pyomo constraint that gave it."""

    @classmethod
    def by(cls, row: Row, atom: int) -> "Definition":
        """From an equality in which the variable is linear."""
        c = row.body[own := ((atom, 1.0),)]
        expr = {term: -d / c for term, d in row.body.items() if term != own}
        return cls(atom, expr, row.noise / abs(c) + 4 * ULP * abs(expr.get((), 0.0)), row.source)


def substitute(problem: Problem) -> tuple[Problem, list[Definition]]:
    """The smaller problem, and the definitions, none of which uses an earlier one."""
    done: list[Definition] = []
    for _ in range(_ROUNDS):
        if not (chosen := _choose(problem)):
            break
        rows = [row for j, row in enumerate(problem.rows) if j not in chosen]
        problem = put_in(replace(problem, rows=rows), chosen.values())
        done += chosen.values()
    return problem, done


def lift_long_sums(problem: Problem, enclose: Callable[[list[Expr]], np.ndarray]) -> Problem:
    """Give each long sum inside a function a variable and a row, as in √(Σ σᵢ²xᵢ).

    The sum's terms then no longer meet, and the row couples them. The new columns come last.
    `enclose` gives the ranges of expressions, (expressions, 2).
    """
    algebra = problem.algebra
    sums = {
        atom: argument
        for atom, (_, argument, variables) in enumerate(algebra.atoms)
        if len(variables) > _SMALL
        and variables <= problem.column.keys()
        and all(len(algebra.variables([term])) <= _SMALL for term in argument)
    }
    if not sums:
        return problem
    low, high = enclose(list(sums.values())).T
    new = [algebra.variable(end > 0) for end in low]
    kinds = (algebra.atoms[atom].kind for atom in sums)
    stand_ins = [
        single(z) if k == "sum" else algebra.apply(k, single(z))
        for k, z in zip(kinds, new, strict=True)
    ]
    put = _Substitution(algebra, dict(zip(sums, stand_ins, strict=True)))
    same = {frozenset(expr.items()): single(z) for expr, z in zip(sums.values(), new, strict=True)}
    guards = [
        guard._replace(
            argument=same.get(frozenset(guard.argument.items())) or put.into(guard.argument)
        )
        for guard in problem.guards
    ]
    rows = [replace(row, body=put.into(row.body)) for row in problem.rows]
    rows += [
        Row(None, subtract(expr, single(z)), True)
        for expr, z in zip(sums.values(), new, strict=True)
    ]
    lifted = replace(problem, objective=put.into(problem.objective), rows=rows, guards=guards)
    return lifted.with_columns(new, "a long sum", low, high)


def _choose(problem: Problem) -> dict[int, Definition]:
    """By row: definitions that do not use one another, so that all can be put in at once."""
    equalities = [(j, row) for j, row in enumerate(problem.rows) if row.equality]
    if not equalities:
        return {}
    algebra = problem.algebra
    exprs = [problem.objective, *(row.body for row in problem.rows)]
    curved = algebra.variables(t for expr in exprs for t in expr if algebra.linear_in(t) is None)
    curved |= algebra.variables(term for guard in problem.guards for term in guard.argument)
    chosen: dict[int, Definition] = {}
    defined: set[int] = set()
    # A variable that has an equality to itself gets its value from that, with no rounding.
    alone = (algebra.variables(row.body) for _, row in equalities)
    used: set[int] = {atom for variables in alone if len(variables) == 1 for atom in variables}
    for j, row in equalities:
        variables = algebra.variables(row.body)
        if len(variables) < 2 or not defined.isdisjoint(variables):
            continue
        linear, rest = problem.split(row.body)
        taken = used | algebra.variables(rest) if len(linear) < len(row.body) else used
        options = [i for i in linear if problem.atoms[i] not in taken and not problem.integer[i]]
        options.sort(key=lambda i: (_bounds(problem, i), problem.atoms[i] in curved, -i))
        for i in options[:_SMALL]:
            definition = Definition.by(row, atom := problem.atoms[i])
            if _is_worthwhile(problem, i, definition.expr, len(variables) - 1, atom in curved):
                chosen[j] = definition
                defined.add(atom)
                used |= variables
                break
    return chosen


def _bounds(problem: Problem, column: int) -> int:
    return math.isfinite(problem.low[column]) + math.isfinite(problem.high[column])


def _is_worthwhile(problem: Problem, column: int, expr: Expr, length: int, curved: bool) -> bool:
    """Each bound becomes a row, and a function loses what the bounds said of its argument."""
    bounds, is_positive = _bounds(problem, column), problem.algebra.is_positive(expr)
    if problem.low[column] == problem.high[column]:
        return False
    if not curved:
        return bounds < 2 or len(problem.atoms) <= _SMALL or len(expr) == 1
    return length <= _SMALL and (not bounds or (is_positive and (bounds == 1 or len(expr) == 1)))


def put_in(problem: Problem, chosen: Iterable[Definition]) -> Problem:
    """The problem without some variables. Their bounds become rows."""
    definitions = {each.atom: each for each in chosen}
    put = _Substitution(problem.algebra, {atom: d.expr for atom, d in definitions.items()})
    rows = []
    for row in problem.rows:
        noise = row.noise + 4 * ULP * abs(row.body.get((), 0.0))
        for term, c in row.body.items():
            if (atom := problem.algebra.linear_in(term)) in definitions:
                noise += abs(c) * definitions[atom].noise
        body = put.into(row.body)
        rows.append(row if body is row.body else replace(row, body=body, noise=noise))
    guards = [guard._replace(argument=put.into(guard.argument)) for guard in problem.guards]
    for atom, expr, noise, _ in definitions.values():
        i, is_positive = problem.column[atom], problem.algebra.is_positive(expr)
        low, high = float(problem.low[i]), float(problem.high[i])
        if math.isfinite(low) and not (low <= 0 and is_positive):
            rows.append(Row(None, subtract(constant(low), expr), noise=noise))
        if math.isfinite(high):
            rows.append(Row(None, subtract(expr, constant(high)), noise=noise))
        if atom in put.curved and atom in problem.algebra.positive and not is_positive:
            guards.append(Guard(expr, "positive", problem.variables[i]))
    kept = [i for i, atom in enumerate(problem.atoms) if atom not in definitions]
    return problem.only(kept, objective=put.into(problem.objective), rows=rows, guards=guards)


class _Substitution:
    def __init__(self, algebra: Algebra, replacements: dict[int, Expr]) -> None:
        self._algebra, self._known = algebra, replacements
        self._variables = algebra.variables([((atom, 1.0),) for atom in replacements])
        self.curved: set[int] = set()
        """The replaced variables that were met anywhere but in a linear term at the top."""

    def into(self, expr: Expr, inside: bool = False) -> Expr:
        algebra = self._algebra
        if self._variables.isdisjoint(algebra.variables(expr)):
            return expr
        parts = []
        for term, c in expr.items():
            if not (met := self._variables & algebra.variables([term])):
                parts.append({term: c})
                continue
            if inside or algebra.linear_in(term) is None:
                self.curved |= met
            factors = (algebra.power(self._atom(atom), exponent) for atom, exponent in term)
            parts.append(scale(reduce(algebra.multiply, factors), c))
        return add(parts)

    def _atom(self, atom: int) -> Expr:
        if atom not in self._known:
            kind, argument, variables = self._algebra.atoms[atom]
            if kind == "variable" or self._variables.isdisjoint(variables):
                return single(atom)
            inner = self.into(argument, inside=True)
            is_plain = kind == "sum" and not is_constant(inner)
            self._known[atom] = inner if is_plain else self._algebra.apply(kind, inner)
        return self._known[atom]
