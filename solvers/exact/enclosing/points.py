"""Values and gradients at a single point, in ordinary arithmetic. No proof rests on these."""

import numpy as np

from ..reading.algebra import Algebra, Expr
from .tape import enclosure_of

Gradient = dict[int, float]
"""By variable atom."""


class Point:
    def __init__(self, algebra: Algebra, values: dict[int, float]) -> None:
        self._algebra, self.values = algebra, values
        self._gradients: dict[int, Gradient] = {}

    def terms(self, expr: Expr) -> list[float]:
        return [_product([c, *(self._atom(a) ** e for a, e in term)]) for term, c in expr.items()]

    def value(self, expr: Expr) -> float:
        return sum(self.terms(expr), np.float64(0))

    def gradient(self, expr: Expr) -> Gradient:
        total: Gradient = {}
        for term, c in expr.items():
            factors = [self._atom(atom) ** exponent for atom, exponent in term]
            for i, (atom, e) in enumerate(term):
                slope = _product(
                    [c, e * self._atom(atom) ** (e - 1), *factors[:i], *factors[i + 1 :]]
                )
                for variable, inner in self._gradient(atom).items() if slope else ():
                    total[variable] = total.get(variable, 0.0) + slope * inner
        return total

    def _atom(self, atom: int) -> np.float64:
        if atom not in self.values:
            kind, argument, _ = self._algebra.atoms[atom]
            x = self.value(argument)
            self.values[atom] = (
                x if kind == "sum" else enclosure_of(kind)(np.full((2, 1), x)).mean()
            )
        return np.float64(self.values[atom])

    def _gradient(self, atom: int) -> Gradient:
        kind, argument, _ = self._algebra.atoms[atom]
        if kind == "variable":
            return {atom: 1.0}
        if atom not in self._gradients:
            outer = self.value(self._algebra.outer_slope(kind, argument))
            self._gradients[atom] = {v: outer * d for v, d in self.gradient(argument).items()}
        return self._gradients[atom]


def _product(factors: list[float]) -> float:
    """A factor of 0 wins over one that is undefined, as in a case that is switched off."""
    total = 1.0
    for factor in factors:
        if not factor:
            return 0.0
        total *= factor
    return total
