"""A model that is linear but for its cases and for convex or concave costs, as a linear model.

A convex f(u) becomes a variable that lies above some of its tangents. For a concave one, binaries
choose a piece of the range of u, whose chord takes its place. So every point of the model extends
to one of the linear model that costs no more. Binaries that multiply f multiply its lines.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from lotproof.models.core.clock import watch_clock

from ...enclosing.tape import Tape
from ...reading.algebra import (
    Expr,
    Monomial,
    add,
    constant,
    distribute,
    merge,
    scale,
    single,
    subtract,
)
from ...reading.problem import Problem, Row
from .curves import CONVEX, LARGEST, Curve, Form, Line, form_of
from .hull import Hull
from .program import Program
from .touching import FAN, within_reach

_SAME, _NOISE = 1e-7, 1e-11
_GRID = 6


@dataclass
class _Cost:
    curve: Curve
    switch: Monomial
    argument: Expr
    u: int
    points: list[float] = field(default_factory=list)

    def add_points(self, points: list[float]) -> None:
        curve = self.curve
        for new in np.clip(points, curve.low, curve.high).tolist():
            known = self.points + [curve.low, curve.high] * (curve.bend != CONVEX)
            if not any(math.isclose(new, each, rel_tol=_SAME) for each in known):
                self.points.append(new)


class Outer:
    """The problem's own columns come first."""

    def __init__(self, frame: Problem, costs: list[_Cost]) -> None:
        self._frame, self._costs = frame, costs

    @classmethod
    def of(cls, problem: Problem) -> "Outer | None":
        """None unless the model is such, and each curve bends one way over its whole range."""
        algebra, (linear, curved) = problem.algebra, _split(problem)
        if not curved:
            return None
        # Any other limit of a domain is left out, which can only lower the bound.
        signed = [u for u, kind, _ in problem.guards if kind != "nonzero" and algebra.is_affine(u)]
        rows = problem.rows + [Row(None, scale(argument, -1)) for argument in signed]
        frame = replace(problem, objective=linear, rows=rows, guards=[])
        if (hull := Hull.of(frame)) is None:
            return None
        arguments = [dict(argument) for _, argument, _ in curved]
        ranges = Tape(problem, arguments)(*_implied_bounds(hull, problem)[:, :, None])[:, :, 0]
        costs, ties = [], []
        for ((switch, *_), forms), argument, (low, high) in zip(
            curved.items(), arguments, ranges.tolist(), strict=True
        ):
            watch_clock()
            low = max(low, 0.0) if argument in signed else low
            if not max(form.start for form in forms) <= low <= high:
                return None
            curve, u = Curve(forms, low, high), algebra.variable(False)
            if curve.bend != CONVEX and not curve.over(low, high)[0] > -LARGEST:
                return None
            frame = frame.with_columns([u], "a cost's argument", low, high)
            ties.append(Row(None, subtract(single(u), argument), True))
            costs.append(_Cost(curve, switch, argument, u))
        return cls(replace(frame, rows=rows + ties), costs)

    def touch(self, point: np.ndarray, size: float) -> bool:
        """Let the lines meet the curves at a point. Returns whether they did not yet.

        `size` is that of the linear model's cost. A convex curve's first tangents span the values
        of all the curves that are like it.
        """
        count = sum(len(cost.points) for cost in self._costs)
        alike: dict[tuple[Form, ...], list[_Cost]] = {}
        for cost in self._costs:
            alike.setdefault(cost.curve.forms, []).append(cost)
        for costs in alike.values():
            curve = costs[0].curve
            values = np.array([self._value(cost.argument, point) for cost in costs])
            values *= np.abs(values) > _NOISE * np.abs(values).max(initial=curve.unit)
            grid = np.linspace(values.min(), values.max(), _GRID * (not count))
            for cost, u in zip(costs, values.tolist(), strict=True):
                if curve.bend == CONVEX:
                    wanted = np.append(u * FAN, grid)
                    cost.add_points(within_reach(cost.curve, cost.points, wanted, size))
                else:
                    cost.add_points([u])
        return sum(len(cost.points) for cost in self._costs) > count

    def relaxed(self) -> Problem:
        """Linear but for its cases."""
        problem = self._frame
        for cost in self._costs:
            problem = (_with_tangents if cost.curve.bend == CONVEX else _with_chords)(problem, cost)
        return problem

    def _value(self, argument: Expr, point: np.ndarray) -> float:
        column = self._frame.column
        terms = [c * (point[column[term[0][0]]] if term else 1) for term, c in argument.items()]
        return sum(terms) if abs(sum(terms)) > _SAME * sum(map(abs, terms)) else 0.0


def _with_tangents(problem: Problem, cost: _Cost) -> Problem:
    curve, z = cost.curve, problem.algebra.variable(False)
    least, most = curve.over(curve.low, curve.high)
    size, rows = max(map(abs, [curve.unit, *cost.points])), []
    lines = curve.tangents(np.array(cost.points)) if cost.points else []
    steepest = max((abs(slope) for slope, _ in lines), default=0.0)
    # A term that is 0 but for rounding would upset the scaling of the linear model.
    for slope, height in lines:
        rise = abs(slope) * size
        if abs(slope) < _NOISE * steepest or 0 < rise < _SAME * abs(height):
            slope, height = 0.0, least * (abs(least) > _NOISE * steepest * size or least < 0)
        lost = abs(height) * (abs(height) < _SAME * rise)
        line = _along((slope, 0.0 if lost else height), single(cost.u), constant(1.0))
        body = add([distribute(cost.switch, 1.0, line), constant(-lost), scale(single(z), -1)])
        rows += [Row(None, body, noise=lost)] * (height > -LARGEST)
    ends = (min(least, 0.0), math.inf) if least > -LARGEST else (-math.inf, max(most, 0.0))
    problem = problem.with_columns([z], "a cost", *ends)
    return replace(problem, objective=problem.objective | single(z), rows=problem.rows + rows)


def _with_chords(problem: Problem, cost: _Cost) -> Problem:
    """The binary y chooses a piece. Then its w is u, and every other w is 0."""
    ends = np.array([cost.curve.low, *sorted(cost.points), cost.curve.high])
    parts, choices = ([problem.algebra.variable(False) for _ in ends[1:]] for _ in range(2))
    problem = problem.with_columns(parts, "a piece", ends[:-1].clip(max=0), ends[1:].clip(min=0))
    problem = problem.with_columns(choices, "a piece", 0, 1, True)
    rows = [
        Row(None, subtract(add(map(single, parts)), single(cost.u)), True),
        Row(None, subtract(add(map(single, choices)), constant(1.0)), True),
    ]
    chosen: Expr = {}
    pieces = zip(parts, choices, pairwise(ends.tolist()), cost.curve.chords(ends), strict=True)
    for w, y, (low, high), line in pieces:
        rows += _within(w, y, low, high)
        chosen |= distribute(cost.switch, 1.0, _along(line, single(w), single(y)))
    return replace(problem, objective=problem.objective | chosen, rows=problem.rows + rows)


def _split(problem: Problem) -> tuple[Expr, dict[tuple[Monomial, frozenset, int], list[Form]]]:
    """The cost's other terms; and its forms, by their factor of binaries, argument and bend."""
    algebra, binaries = problem.algebra, {(atom, 1.0) for atom in problem.binaries()}

    def parts(term: Monomial, c: float) -> tuple[Monomial, Monomial, float]:
        """Its factors that are 0 or 1, as y and 1 − y are; the other factors; and the number."""
        switch: Monomial = ()
        others = []
        for atom, p in term:
            kind, argument, variables = algebra.atoms[atom]
            first = min(variables, default=atom)
            k, off = argument.get((), 0.0), subtract(constant(1.0), single(first))
            if (atom, p) in binaries:
                switch = merge(switch, ((atom, p),))
            elif k and (kind, argument) == ("sum", scale(off, k)) and (first, p) in binaries:
                switch, c = merge(switch, ((algebra.atom("sum", off), p),)), c * k
            else:
                others.append((atom, p))
        return switch, tuple(others), c

    def unbracketed(expr: Expr) -> Iterator[Expr]:
        for term, c in expr.items():
            match parts(term, c):
                case switch, [(atom, 1.0)], k if algebra.atoms[atom].kind == "sum":
                    yield from unbracketed(distribute(switch, k, algebra.atoms[atom].argument))
                case _:
                    yield {term: c}

    rest: Expr = {}
    curved: dict[tuple[Monomial, frozenset, int], list[Form]] = {}
    for term, c in add(unbracketed(problem.objective)).items():
        switch, factors, k = parts(term, c)
        if found := form_of(algebra, factors, k):
            form, argument = found
            curved.setdefault((switch, frozenset(argument.items()), form.bend), []).append(form)
        else:
            rest[term] = c
    return rest, curved


def _implied_bounds(hull: Hull, problem: Problem) -> np.ndarray:
    """(2, n): the bounds, with those that the rows imply in place of infinite ones."""
    ends = np.array([problem.low, problem.high])
    program = Program.of(replace(hull.within(*ends), objective={}))
    implied = program.propagate(program.low, program.high, math.inf) or ends
    return np.where(np.isinf(ends), np.array(implied)[:, : len(problem.atoms)], ends)


def _along(line: Line, u: Expr, one: Expr) -> Expr:
    return add([scale(u, line[0]), scale(one, line[1])])


def _within(w: int, y: int, low: float, high: float) -> list[Row]:
    """low·y ≤ w ≤ high·y. An infinite end gives (1 − y)·w = 0 instead."""
    ends = [(sign, end) for sign, end in ((-1.0, low), (1.0, high)) if math.isfinite(end)]
    rows = [Row(None, add([scale(single(w), s), scale(single(y), -s * end)])) for s, end in ends]
    off = Row(None, {((w, 1.0),): 1.0, ((w, 1.0), (y, 1.0)): -1.0}, True)
    return rows + [off] * (len(ends) < 2)
