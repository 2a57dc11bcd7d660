"""Reads a Pyomo model into variables, an objective to minimise, and rows."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression

from lotproof.models.core.errors import InputError

from .algebra import ULP, Algebra, Expr, add, constant, is_constant, scale
from .expressions import Reader, value_of
from .noise import constant_parts
from .variables import range_of, settle_fixed, settle_unused

FEASIBILITY = 1e-11
"""A point may break a row by this share of the size of the row's continuous terms."""
_FIXED_TERMS = 1e-10
"""The same for terms with fixed variables, which may hold a solution that used the above."""
_BIG = 16
"""A binary's coefficient may be a big M if it is this many times the least in its row."""

_UNDERSTOOD = {pyo.Var, pyo.Objective, pyo.Constraint, pyo.Block, pyo.Expression, pyo.Param}
_INERT = {pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction}
_BUILDERS = {pyo.BuildAction, pyo.BuildCheck}


@dataclass(frozen=True, slots=True)
class Row:
    """body ≤ 0, or body = 0."""

    source: Any
    """The Pyomo constraint; None for a row of lotproof's own."""
    body: Expr
    equality: bool
    noise: float = 0.0
    """How far the body's constant may be off, from rounding and from fixed variables."""


class Problem:
    """A minimisation. Variables are numbered in the order that they are met.

    `mirrors` maps the id of a Pyomo variable x to a number c; the problem then holds c − x.
    """

    def __init__(self, model: Any, mirrors: dict[int, float] | None = None) -> None:
        self.algebra = Algebra()
        self.variables: list[Any] = []
        """Pyomo's, and None for each of lotproof's own."""
        self.atoms: list[int] = []
        self.column: dict[int, int] = {}
        self.mirrors = mirrors or {}
        self.rows: list[Row] = []
        self._ranges: list[tuple[float, float, bool]] = []
        self._known: dict[int, Expr] = {}
        self._complements: dict[int, int] = {}
        self._reader = Reader(self.algebra, self._variable)

        self.source = objective = _only_objective(model)
        self.sign = 1.0 if objective.sense == pyo.minimize else -1.0
        self.objective = scale(self._difference(objective, objective.expr, 0)[0], self.sign)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._add_rows(constraint)
        distinct = {(frozenset(g[0].items()), g[1]): g for g in self._reader.guards}
        self.guards = list(distinct.values())
        self.low, self.high, integer = np.array(self._ranges, dtype=float).reshape(-1, 3).T.copy()
        self.integer = integer.astype(bool)
        self.contradiction = self._settle_other_variables(model)
        """Why no point is feasible, if a variable or a row alone shows that."""

    def split(self, expr: Expr) -> tuple[dict[int, float], Expr]:
        """The coefficients of the linear terms by variable, and all the other terms."""
        linear, rest = {}, {}
        for term, c in expr.items():
            if (atom := self.algebra.linear_in(term)) is None:
                rest[term] = c
            else:
                linear[self.column[atom]] = c
        return linear, rest

    def size(self, expr: Expr) -> Expr:
        """The sum of the sizes of the terms in continuous variables: what tolerances scale with.

        Terms that differ only in their integers are added first, so that Mx − Mxy is 0 at y = 1.
        """
        groups: dict[Any, Expr] = {}
        for term, c in expr.items():
            if key := tuple(pair for pair in term if not self._is_discrete(pair[0])):
                groups.setdefault(key, {})[term] = c
        return add(map(self.algebra.absolute, groups.values()))

    def is_linear(self) -> bool:
        exprs = [self.objective, *(row.body for row in self.rows)]
        linear_in = self.algebra.linear_in
        return not self.guards and all(not t or linear_in(t) is not None for e in exprs for t in e)

    def useful_mirrors(self) -> dict[int, float]:
        """Variables that appear as ln(c − x): their distance from c is the natural coordinate."""
        found = {}
        for argument, domain in self.guards:
            linear, rest = self.split(argument)
            if domain == "positive" and list(linear.values()) == [-1] and is_constant(rest):
                (i,), c = linear, rest.get((), 0.0)
                ends = self.low[i], self.high[i]
                if not self.integer[i] and c > ends[1] and all(c - (c - e) == e for e in ends):
                    found[id(self.variables[i])] = c
        return found

    def load(self, point: np.ndarray) -> None:
        """Put a solution into the Pyomo variables."""
        for variable, value, integer in zip(
            self.variables, point.tolist(), self.integer.tolist(), strict=True
        ):
            if id(variable) in self.mirrors:
                value = self.mirrors[id(variable)] - value
            if variable is not None:
                variable.set_value(round(value) if integer else value + 0.0, skip_validation=True)

    def _is_discrete(self, atom: int) -> bool:
        return all(self._ranges[self.column[v]][2] for v in self.algebra.atoms[atom].variables)

    def _add_rows(self, constraint: Any) -> None:
        if (relation := constraint.expr) is None:
            return
        sides, equality = relation.args, isinstance(relation, EqualityExpression)
        if len(sides) == 3 and sides[0] is sides[2]:
            sides, equality = sides[1:], True
        for smaller, larger in pairwise(sides):
            if not equality and (_is(smaller, -math.inf) or _is(larger, math.inf)):
                continue
            body, is_exact = self._difference(constraint, smaller, larger)
            left, right = constant_parts(smaller), constant_parts(larger)
            noise = 0.0 if is_exact else 4 * ULP * (left.decimals + right.decimals)
            if left.has_fixed or right.has_fixed:
                noise += _FIXED_TERMS * max(left.fixed + right.fixed, abs(body.get((), 0.0)))
            if 0 < abs(body.get((), 0.0)) <= noise:  # The constants cancel.
                body = {term: c for term, c in body.items() if term}
            self.rows.append(Row(constraint, body, equality, noise))

    def _difference(self, owner: Any, left: Any, right: Any) -> tuple[Expr, bool]:
        """left − right, and whether it was read in exact arithmetic.

        Multiplied out in double precision, 140.3 − M(1 − y) would lose the digits of 140.3. Such
        an expression is read again exactly, and 1 − y becomes a binary of its own.
        """

        def read(reader: Reader) -> Expr:
            first = reader.read(owner, left)
            second = reader.read(owner, right)
            return add([first, scale(second, -1)]) if second else first

        body = read(self._reader)
        if not (binaries := self._cancelling_binaries(body)):
            return body, False
        body = dict(read(Reader(self.algebra, self._variable, Fraction)))
        for atom in binaries:
            c = body.pop(((atom, 1.0),), 0)
            body[()] = body.get((), 0) + c
            body[((self._complement(atom), 1.0),)] = -c
        return {term: float(c) for term, c in body.items() if c}, True

    def _cancelling_binaries(self, body: Expr) -> list[int]:
        """The binaries whose large coefficients cancel nearly all of the constant."""
        if not (left := body.get((), 0.0)) or len(body) < 3:
            return []
        least, start, chosen = min(abs(c) for term, c in body.items() if term), left, []
        large = [(c, term) for term, c in body.items() if term and abs(c) > _BIG * least]
        for c, term in sorted(large, key=lambda pair: -abs(pair[0])):
            atom = self.algebra.linear_in(term)
            is_binary = atom is not None and self._ranges[self.column[atom]] == (0, 1, True)
            if is_binary and abs(left + c) < abs(left) and abs(c) > abs(start) / _BIG:
                left += c
                chosen.append(term[0][0])
        return chosen if abs(left) < abs(start) / 100 else []

    def _complement(self, atom: int) -> int:
        if atom not in self._complements:
            self._complements[atom] = other = self._new_column(None, 0, 1, True)
            body: Expr = {((atom, 1.0),): 1.0, ((other, 1.0),): 1.0, (): -1.0}
            self.rows.append(Row(None, body, True))
        return self._complements[atom]

    def _variable(self, variable: Any) -> Expr:
        if (known := self._known.get(id(variable))) is None:
            low, high, integer = range_of(variable)
            if (mirror := self.mirrors.get(id(variable))) is not None:
                low, high = mirror - high, mirror - low
            known = {((self._new_column(variable, low, high, integer), 1.0),): 1.0}
            if mirror is not None:
                known = add([constant(mirror), scale(known, -1)])
            self._known[id(variable)] = known
        return known

    def _new_column(self, variable: Any, low: float, high: float, integer: bool) -> int:
        atom = self.algebra.variable(low > 0)
        self.column[atom] = len(self.atoms)
        self.variables.append(variable)
        self.atoms.append(atom)
        self._ranges.append((low, high, integer))
        return atom

    def _settle_other_variables(self, model: Any) -> str | None:
        """Check the fixed variables, and give values to those that nothing active uses."""
        others = dict(self._reader.fixed)
        for variable in model.component_data_objects(pyo.Var, active=True):
            if id(variable) not in self._known:
                others[id(variable)] = variable
        faults = [
            settle_fixed(v) if v.fixed and v.value is not None else settle_unused(v)
            for v in others.values()
        ]
        faults += [
            f"No value of {self.variables[i].name} is within its bounds and domain."
            for i in np.flatnonzero(self.low > self.high)
        ]
        return next(filter(None, faults), None)


def _is(node: Any, number: float) -> bool:
    if node is None:
        return True
    if node.__class__ in native_numeric_types:
        return bool(node == number)
    try:
        return not node.is_potentially_variable() and value_of(node) == number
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
