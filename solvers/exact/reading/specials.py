"""Functions of one variable that a model brings with it: antiderivatives, sums and losses."""

from dataclasses import dataclass, field, replace
from functools import reduce

from .algebra import Algebra, Expr, Kind, Special, add, constant, scale

Shape = tuple[tuple[float, tuple[tuple[Kind, "Shape", float], ...]], ...]
"""An expression in one variable, free of any Algebra. Each term is a coefficient and factors, and
each factor is a kind of atom, its argument and its exponent."""


def shape_of(algebra: Algebra, expr: Expr) -> Shape:
    def factor(atom: int, exponent: float) -> tuple:
        return algebra.atoms[atom].kind, shape_of(algebra, algebra.atoms[atom].argument), exponent

    terms = ((c, tuple(sorted((factor(*p) for p in t), key=repr))) for t, c in expr.items())
    return tuple(sorted(terms, key=repr))


def filled(algebra: Algebra, shape: Shape, x: Expr) -> Expr:
    """The shape with x for its variable."""

    def factor(kind: Kind, argument: Shape, exponent: float) -> Expr:
        inner = x if kind == "variable" else filled(algebra, argument, x)
        is_plain = kind in ("variable", "sum") and any(inner)
        atom = inner if is_plain else algebra.apply("sum" if kind == "variable" else kind, inner)
        return algebra.power(atom, exponent)

    return add(
        reduce(algebra.multiply, (factor(*each) for each in factors), constant(c))
        for c, factors in shape
    )


@dataclass(frozen=True)
class Antiderivative(Special):
    """F(x) = ∫₀ˣ f(s) ds, where f is one product. Its power of s, if it has one, is above −1."""

    integrand: Shape
    tables: dict = field(default_factory=dict, compare=False, repr=False)
    """Kept here for the code that encloses F."""

    def slope(self, algebra: Algebra, x: Expr) -> Expr:
        return filled(algebra, self.integrand, x)

    @property
    def is_one_sided(self) -> bool:
        """Whether f plainly has no value below 0."""
        return _needs_positive(self.integrand)


@dataclass(frozen=True)
class Smooth(Special):
    """For a guard: 1 as far as F is known to be smooth on one side of 0, and unknown beyond."""

    function: Antiderivative
    side: int


@dataclass(frozen=True)
class Loss(Special):
    """By `order`: E(X − x)⁺, P(X > x), and the density of X."""

    family: str
    """"gamma", with a scale of 1, or "poisson"."""
    parameter: float
    """The shape, or the mean."""
    order: int = 0

    def slope(self, algebra: Algebra, x: Expr) -> Expr:
        return scale(algebra.apply(replace(self, order=self.order + 1), x), -1)


@dataclass(frozen=True)
class PartialSums(Special):
    """At a whole x, the sum of the terms before the x-th; a line between. `order` counts slopes."""

    first: int
    """The index of the first term."""
    terms: tuple[float, ...]
    order: int = 0

    def slope(self, algebra: Algebra, x: Expr) -> Expr:
        return algebra.apply(replace(self, order=self.order + 1), x)


def _needs_positive(shape: Shape) -> bool:
    def does(kind: Kind, argument: Shape, exponent: float) -> bool:
        if kind == "variable":
            return exponent % 1 != 0
        is_multiple = len(argument) == 1 and argument[0][0] > 0 and argument[0][1] == _VARIABLE
        if isinstance(kind, Antiderivative) and is_multiple:
            return kind.is_one_sided
        return _needs_positive(argument)

    return any(does(*factor) for _, factors in shape for factor in factors)


_VARIABLE = (("variable", (), 1.0),)
