"""A problem's functions with their first and second derivatives, enclosed over boxes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..reading.algebra import Expr
from ..reading.problem import Problem
from .tape import Tape


class Calculus:
    """Function 0 is the objective, and function j + 1 is the body of the j-th of `rows`.

    Derivatives are by the `free` variables only, and by ln x where `logarithmic` says so: in those
    coordinates most inventory costs are convex, whatever their scale.
    """

    def __init__(
        self, problem: Problem, rows: Sequence[int], free: np.ndarray, logarithmic: np.ndarray
    ) -> None:
        self.free, self.logarithmic = free, logarithmic
        self.equality = np.array([problem.rows[j].equality for j in rows], dtype=bool)
        algebra, functions = problem.algebra, [problem.objective]
        functions += [problem.rows[j].body for j in rows]
        places: dict[frozenset, int] = {frozenset(): 0}

        def place(expr: Expr) -> int:
            return places.setdefault(frozenset(expr.items()), len(places))

        def by(expr: Expr, i: int) -> Expr:
            return algebra.derivative(expr, problem.atoms[free[i]], bool(logarithmic[i]))

        self.values = np.array([place(f) for f in functions])
        self.rests = np.array([place(problem.split(f)[1]) for f in functions[1:]], dtype=int)
        self.sizes = np.array([place(problem.size(f)) for f in functions[1:]], dtype=int)
        self.guards = [(place(argument), domain) for argument, domain in problem.guards]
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
        self._tape = Tape(algebra, problem.atoms, [dict(sorted(items)) for items in places])
        self.size = self._tape.size + len(places)

    def over(self, low: np.ndarray, high: np.ndarray) -> "Enclosure":
        return Enclosure(self, self._tape(low, high))

    def at(self, points: np.ndarray) -> "Enclosure":
        return self.over(points, points)


@dataclass(frozen=True, slots=True)
class Enclosure:
    """Each property ends in the axes (2, N): the two ends, for each box."""

    calculus: Calculus
    outputs: np.ndarray

    def only(self, boxes: np.ndarray) -> "Enclosure":
        return Enclosure(self.calculus, self.outputs.compress(boxes, axis=2))

    @property
    def values(self) -> np.ndarray:
        return self.outputs[self.calculus.values]

    @property
    def rests(self) -> np.ndarray:
        """Each row without its linear terms."""
        return self.outputs[self.calculus.rests]

    @property
    def sizes(self) -> np.ndarray:
        """The sum of the sizes of each row's continuous terms."""
        return self.outputs[self.calculus.sizes]

    @property
    def gradients(self) -> np.ndarray:
        return self.outputs[self.calculus.gradients]

    def hessian(self, function: int) -> np.ndarray:
        return self.outputs[self.calculus.hessians[function]]

    def defined(self) -> tuple[np.ndarray, np.ndarray]:
        """Whether the functions are defined throughout each box, and perhaps anywhere in it."""
        everywhere, anywhere = np.ones((2, self.outputs.shape[2]), dtype=bool)
        for place, domain in self.calculus.guards:
            low, high = self.outputs[place]
            if domain == "nonzero":
                everywhere &= (low > 0) | (high < 0)
                anywhere &= (low < 0) | (high > 0)
            else:
                inside = np.greater if domain == "positive" else np.greater_equal
                everywhere &= inside(low, 0)
                anywhere &= inside(high, 0)
        return everywhere, anywhere
