"""A problem's functions with their first and second derivatives, enclosed over boxes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotproof.models.core.clock import watch_clock

from ..reading.algebra import Expr
from ..reading.problem import Problem
from .factoring import factored
from .tape import Tape, switches_of


class Calculus:
    """Derivatives are by the `free` columns only, and by ln x where `logarithmic` says so.

    In those coordinates most inventory costs are convex, whatever their scale. With F functions
    and n free columns, `values` (F,), `gradients` (F, n) and `hessians` (F, n, n) say which output
    of the tape each one is. Output 0 is the constant 0.
    """

    def __init__(
        self,
        problem: Problem,
        functions: Sequence[Expr],
        free: np.ndarray,
        logarithmic: np.ndarray,
        extras: Sequence[Expr] = (),
    ) -> None:
        self.free, self.logarithmic, algebra = free, logarithmic, problem.algebra
        places: dict[frozenset, int] = {frozenset(): 0}
        switches = switches_of(problem)
        functions = [factored(algebra, f, switches) for f in functions]

        def place(expr: Expr) -> int:
            return places.setdefault(frozenset(expr.items()), len(places))

        def by(expr: Expr, i: int) -> Expr:
            watch_clock()
            return algebra.derivative(expr, problem.atoms[free[i]], bool(logarithmic[i]))

        self.values = np.array([place(f) for f in functions])
        self.extras = np.array([place(expr) for expr in extras], dtype=int)
        """Expressions that need no derivatives."""
        self.guards = [(place(guard.argument), guard.domain) for guard in problem.guards]
        self.gradients = np.zeros((len(functions), len(free)), dtype=np.int32)
        self.hessians = np.zeros((len(functions), len(free), len(free)), dtype=np.int32)
        position = {problem.atoms[column]: i for i, column in enumerate(free)}
        for f, function in enumerate(functions):
            for i in (position[a] for a in algebra.variables(function) if a in position):
                slope = by(function, i)
                self.gradients[f, i] = place(slope)
                for j in (
                    position[a] for a in algebra.variables(slope) if position.get(a, -1) >= i
                ):
                    self.hessians[f, i, j] = self.hessians[f, j, i] = place(by(slope, j))
        self._tape = Tape(problem, [dict(sorted(items)) for items in places])
        self.outputs, self.size = len(places), self._tape.size + len(places)

    def over(self, low: np.ndarray, high: np.ndarray) -> "Enclosure":
        return Enclosure(self, self._tape(low, high))

    def at(self, points: np.ndarray) -> "Enclosure":
        return self.over(points, points)


@dataclass(frozen=True, slots=True)
class Enclosure:
    """Each array has the shape of its places in `Calculus`, then (2, N): two ends for each box."""

    calculus: Calculus
    outputs: np.ndarray

    def only(self, boxes: np.ndarray) -> "Enclosure":
        return Enclosure(self.calculus, self.outputs.compress(boxes, axis=2))

    @property
    def values(self) -> np.ndarray:
        return self.outputs[self.calculus.values]

    @property
    def extras(self) -> np.ndarray:
        return self.outputs[self.calculus.extras]

    @property
    def gradients(self) -> np.ndarray:
        return self.outputs[self.calculus.gradients]

    def hessians(self, functions: np.ndarray | list[int]) -> np.ndarray:
        return self.outputs[self.calculus.hessians[functions]]

    def in_domain(self, guard: int) -> tuple[np.ndarray, np.ndarray]:
        """(N,) each: whether one guard holds throughout each box, and perhaps anywhere in it."""
        place, domain = self.calculus.guards[guard]
        low, high = self.outputs[place]
        if domain == "nonzero":
            return (low > 0) | (high < 0), (low < 0) | (high > 0)
        return (low > 0, high > 0) if domain == "positive" else (low >= 0, high >= 0)

    def defined(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for all guards at once."""
        both = np.ones((2, self.outputs.shape[2]), dtype=bool)
        for guard in range(len(self.calculus.guards)):
            both &= self.in_domain(guard)
        return both[0], both[1]
