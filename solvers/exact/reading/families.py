"""Groups blocks of one shape into a family, so that a single tape evaluates them all.

The family's problem is a template. Each coefficient in which its blocks differ becomes a further
column, which a box holds as a range of zero width. The blocks are the parts of one problem, or
whole problems that have nothing to do with each other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .algebra import ULP, Algebra, Expr, add, distribute, without
from .problem import Problem
from .structure import Structure, bracket_in


@dataclass(frozen=True)
class Family:
    """B blocks. The template's columns are the shared variables, its own, then coefficients."""

    problem: Problem
    shared: int
    usage: list[Expr]
    """A block's terms in each of the coupling rows that it enters."""
    low: np.ndarray
    high: np.ndarray
    """(template columns, B)"""
    columns: np.ndarray
    """(variables, B): where each variable is in the whole problem."""
    rows: np.ndarray
    """(template rows, B): where each row is in the whole problem."""
    coupled: np.ndarray
    """(usage, B): which coupling row each `usage` enters."""

    def __len__(self) -> int:
        return self.low.shape[1]

    def local(self, points: np.ndarray) -> np.ndarray:
        """From (all columns, K) to (template columns, B·K), with K running fastest."""
        local = self.low.repeat(points.shape[1], axis=1)
        local[: len(self.columns)] = points[self.columns].reshape(len(self.columns), local.shape[1])
        return local


@dataclass(frozen=True)
class Decomposition:
    """Cost = offset + Σ blocks' costs. Coupling row r is constants[r] + Σ usage ≤ 0, or = 0."""

    problem: Problem
    families: list[Family]
    shared: np.ndarray
    offset: float
    coupling: np.ndarray
    """(m,): where each coupling row is in the problem."""
    constants: np.ndarray
    equality: np.ndarray
    share: np.ndarray
    noise: np.ndarray

    @property
    def usual_tolerance(self) -> np.ndarray:
        """(m,): where the usages are about as large as the limit."""
        return 2 * self.share * np.abs(self.constants) + self.noise

    def tolerance(self, sizes: np.ndarray) -> np.ndarray:
        """(m, K): how far the coupling rows may be broken, given Σ|usage| in each."""
        return self.share[:, None] * sizes + self.noise[:, None]


def undivided(problem: Problem) -> Decomposition:
    """The whole problem as one block."""
    none = np.zeros(0, dtype=int)
    columns, rows = np.arange(len(problem.atoms))[:, None], np.arange(len(problem.rows))[:, None]
    ends = problem.low[:, None], problem.high[:, None]
    family = Family(problem, 0, [], *ends, columns, rows, none[:, None])
    return Decomposition(problem, [family], none, 0.0, none, none, none > 0, none, none)


@dataclass
class _Block:
    cost: Expr = field(default_factory=dict)
    usage: dict[int, Expr] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    guards: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)


def decompose(problem: Problem, structure: Structure) -> Decomposition:
    """What depends on shared variables alone makes a last block, with no variable of its own."""
    blocks = [_Block() for _ in range(structure.block.max() + 2)]
    block_of = dict(zip(problem.atoms, structure.block.tolist(), strict=True))

    def owners(expr: Any) -> set[int]:
        return {block_of[atom] for atom in problem.algebra.variables(expr)} - {-1}

    def by_block(expr: Expr) -> Iterator[tuple[int, Expr]]:
        for term, c in expr.items():
            if len(found := owners([term])) <= 1:
                yield max(found, default=-1), {term: c}
            elif (bracket := bracket_in(problem.algebra, term)) is not None:
                inner = problem.algebra.atoms[bracket].argument
                yield from by_block(distribute(without(term, bracket), c, inner))
            else:
                raise _NotSeparable

    def shared_out(expr: Expr) -> dict[int, Expr]:
        parts: dict[int, list[Expr]] = {}
        for owner, part in by_block({term: c for term, c in expr.items() if term}):
            parts.setdefault(owner, []).append(part)
        return {owner: add(each) for owner, each in parts.items()}

    coupling = [problem.rows[j] for j in structure.coupling]
    try:
        for owner, part in shared_out(problem.objective).items():
            blocks[owner].cost = part
        for r, row in enumerate(coupling):
            for owner, part in shared_out(row.body).items():
                blocks[owner].usage[r] = part
    except _NotSeparable:
        return undivided(problem)
    for j in sorted({*range(len(problem.rows))} - {*structure.coupling}):
        blocks[max(owners(problem.rows[j].body), default=-1)].rows.append(j)
    for g, guard in enumerate(problem.guards):
        blocks[max(owners(guard.argument), default=-1)].guards.append(g)
    for column in np.flatnonzero(structure.block >= 0).tolist():
        blocks[structure.block[column]].columns.append(column)

    alike: dict[tuple, list[_Shape]] = {}
    for block in blocks if blocks[-1] != _Block() else blocks[:-1]:
        shape = _Shape(problem, block, structure.shared)
        alike.setdefault(shape.key, []).append(shape)
    continuous = [not problem.integer[problem.columns_in(row.body)].all() for row in coupling]
    constants = np.array([row.body.get((), 0.0) for row in coupling])
    rounding = (len(blocks) + 32) * ULP
    return Decomposition(
        problem,
        [_family(shapes, len(structure.shared)) for shapes in alike.values()],
        np.array(structure.shared, dtype=int),
        problem.objective.get((), 0.0),
        np.array(structure.coupling, dtype=int),
        constants,
        np.array([row.equality for row in coupling], dtype=bool),
        np.where(continuous, [row.share for row in coupling], rounding),
        np.array([row.noise for row in coupling]) + rounding * np.abs(constants),
    )


def of_one_shape(
    problems: Mapping[int, Problem], fewest: int
) -> Iterator[tuple[list[int], Family]]:
    """The keys of each `fewest` or more problems that differ only in numbers, with their family."""
    alike: dict[tuple, dict[int, _Shape]] = {}
    for key, problem in problems.items():
        parts = problem.rows, problem.guards, problem.atoms
        whole = _Block(problem.objective, {}, *(list(range(len(each))) for each in parts))
        shape = _Shape(problem, whole, [])
        alike.setdefault(shape.key, {})[key] = shape
    for shapes in alike.values():
        if len(shapes) >= fewest:
            yield list(shapes), _family(list(shapes.values()), 0)


class _NotSeparable(Exception):
    """A product of brackets spans several blocks."""


class _Shape:
    """A block with its atoms renumbered as they are met, and its coefficients taken out."""

    def __init__(self, problem: Problem, block: _Block, shared: list[int]) -> None:
        self.block, self.problem = block, problem
        self.columns: list[int] = []
        self.coefficients: list[float] = []
        self.atoms: list[tuple] = []
        self._numbers: dict[int, int] = {}
        for column in shared:
            self._atom(problem.atoms[column])
        rows = [problem.rows[j] for j in block.rows]
        guards = [problem.guards[g] for g in block.guards]
        exprs = [block.cost, *block.usage.values()]
        exprs += [expr for row in rows for expr in (row.body, row.tolerance or {})]
        self.exprs = [self._expr(expr) for expr in exprs + [guard.argument for guard in guards]]
        for column in block.columns:
            self._atom(problem.atoms[column])
        kinds = *(row.equality for row in rows), *(guard.domain for guard in guards)
        self.key = tuple(self.atoms), tuple(self.exprs), kinds

    def _expr(self, expr: Expr) -> tuple:
        """For each term: its factors, its sign, and where its size is in `coefficients`."""
        terms = []
        for term, c in expr.items():
            factors = tuple(sorted((self._atom(atom), exponent) for atom, exponent in term))
            terms.append((factors, 1.0 if c > 0 else -1.0, len(self.coefficients)))
            self.coefficients.append(abs(c))
        return tuple(terms)

    def _atom(self, atom: int) -> int:
        if atom not in self._numbers:
            problem = self.problem
            kind, argument, _ = problem.algebra.atoms[atom]
            if kind == "variable":
                self.columns.append(problem.column[atom])
                detail = atom in problem.algebra.positive, bool(problem.integer[self.columns[-1]])
            self.atoms.append((kind, detail if kind == "variable" else self._expr(argument)))
            self._numbers[atom] = len(self.atoms) - 1
        return self._numbers[atom]


def _family(shapes: list[_Shape], shared: int) -> Family:
    first, problem, algebra = shapes[0], shapes[0].problem, Algebra()
    sizes = np.array([shape.coefficients for shape in shapes]).T
    varies = (sizes != sizes[:, :1]).any(axis=1)
    values, which = np.unique(sizes[varies], axis=0, return_inverse=True)
    parameters = [algebra.variable(True) for _ in values]
    parameter_of = dict(zip(np.flatnonzero(varies).tolist(), which.ravel().tolist(), strict=True))
    atoms: list[int] = []

    def rebuilt(terms: tuple) -> Expr:
        expr = {}
        for factors, sign, place in terms:
            pairs = [(atoms[number], exponent) for number, exponent in factors]
            pairs += [(parameters[parameter_of[place]], 1.0)] if varies[place] else []
            expr[tuple(sorted(pairs))] = sign * (
                1.0 if varies[place] else first.coefficients[place]
            )
        return expr

    for kind, detail in first.atoms:
        is_variable = kind == "variable"
        atoms.append(
            algebra.variable(detail[0]) if is_variable else algebra.atom(kind, rebuilt(detail))
        )
    exprs = map(rebuilt, first.exprs)
    cost, usage = next(exprs), [next(exprs) for _ in first.block.usage]
    rows = [
        replace(problem.rows[j], body=next(exprs), tolerance=next(exprs)) for j in first.block.rows
    ]
    guards = [problem.guards[g]._replace(argument=next(exprs)) for g in first.block.guards]

    def by_block(lists: list[list[int]]) -> np.ndarray:
        return np.array(lists, dtype=int).reshape(len(shapes), -1 if lists[0] else 0).T

    columns = by_block([shape.columns for shape in shapes])
    low = np.vstack([np.array([s.problem.low[s.columns] for s in shapes]).T, values])
    high = np.vstack([np.array([s.problem.high[s.columns] for s in shapes]).T, values])
    template = Problem(
        algebra,
        [atom for atom in atoms if algebra.atoms[atom].kind == "variable"] + parameters,
        [problem.variables[i] for i in first.columns] + [None] * len(values),
        low.min(axis=1),
        high.max(axis=1),
        np.append(problem.integer[first.columns], np.zeros(len(values), dtype=bool)),
        cost,
        rows,
        guards,
    )
    places = by_block([shape.block.rows for shape in shapes])
    coupled = by_block([list(shape.block.usage) for shape in shapes])
    return Family(template, shared, usage, low, high, columns, places, coupled)
