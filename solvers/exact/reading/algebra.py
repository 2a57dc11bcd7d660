"""Expressions in a normal form, and their exact derivatives.

An expression is a sum of monomials, and a monomial is a product of powers of atoms: variables,
functions of an expression, or bracketed sums. Equal parts are stored once and like terms merge, so
a variable appears as seldom as it can. That is what keeps interval bounds narrow.
"""

from collections.abc import Iterable
from typing import NamedTuple

from lotproof.models.formulas.precise import as_coefficient

ULP = 2.0**-52
"""The spacing of doubles near 1."""

Monomial = tuple[tuple[int, float], ...]
"""Pairs of atom and exponent, sorted by atom. The empty monomial is 1."""
Expr = dict[Monomial, float]
"""The coefficient of each monomial. The empty expression is 0."""

_SLOPES = {
    "exp": ("exp", 1),
    "expm1": ("exp", 1),
    "sin": ("cos", 1),
    "cos": ("sin", -1),
    "step": ("kink", 1),
    "kink": ("spike", 1),
    "normal_loss2": ("normal_loss", -1),
    "normal_loss": ("normal_tail", -1),
    "normal_tail": ("normal_pdf", -1),
    "worst_case_loss": ("worst_case_tail", -1),
}
"""The functions whose derivative is another function, with its sign."""
_POSITIVE = ("exprel", "normal_", "worst_case_")
"""With exp, the functions whose names begin so are above zero everywhere."""


class Special:
    """A function that is known by more than a name."""

    def slope(self, algebra: "Algebra", x: Expr) -> Expr:
        raise NotImplementedError


Kind = str | Special
"""Of an atom: "variable", "sum", the name of a function, or a Special one."""


def moment_kind(k: int, less: int | None = None) -> str:
    """The name of Mₖ(x) = ∫₀¹ uᵏ·eˣᵘ du, or of that less a higher moment.

    M₀ is exprel, M₀ − M₁ is exprel2, and each derivative raises both indices.
    """
    return f"exprel{'' if less is None else less - k + 1}" + "'" * k


def moment(kind: Kind) -> tuple[int, int | None] | None:
    """The reverse of `moment_kind`."""
    if not (isinstance(kind, str) and kind.startswith("exprel")):
        return None
    k, digits = kind.count("'"), kind.removeprefix("exprel").rstrip("'")
    return k, k + int(digits) - 1 if digits else None


class Atom(NamedTuple):
    kind: Kind
    argument: Expr
    variables: frozenset[int]
    """The variable atoms that it depends on."""


def constant(value: float) -> Expr:
    return {(): value} if value else {}


def single(atom: int) -> Expr:
    return {((atom, 1.0),): 1.0}


def is_constant(expr: Expr) -> bool:
    return not any(expr)


def scale(expr: Expr, factor: float) -> Expr:
    return {monomial: c * factor for monomial, c in expr.items()} if factor else {}


def add(exprs: Iterable[Expr]) -> Expr:
    total: Expr = {}
    alike: dict[Monomial, list[float]] = {}
    for expr in exprs:
        for monomial, c in expr.items():
            if monomial in total:
                alike.setdefault(monomial, [total[monomial]]).append(c)
            else:
                total[monomial] = c
    for monomial, cs in alike.items():
        total[monomial] = _sum_of_like_terms(cs)
    return {monomial: c for monomial, c in total.items() if c}


def _sum_of_like_terms(cs: list[float]) -> float:
    """Coefficients that nearly cancel are added as written. What only rounding leaves is 0."""
    total, size = sum(cs), sum(map(abs, cs))
    if not isinstance(total, float) or not abs(total) < size / 1000:
        return total
    total = float(sum(as_coefficient(c) if isinstance(c, float) else c for c in cs))
    return 0.0 if abs(total) <= 8 * ULP * size and any(c % 1 for c in cs) else total


def cancelled(parts: list[Expr], total: Expr) -> dict[Monomial, float]:
    """The terms of a sum that have lost three digits or more, each with the size of its parts."""
    sizes: dict[Monomial, float] = {}
    for part in parts if sum(map(len, parts)) > len(total) else ():
        for term, c in part.items():
            sizes[term] = sizes.get(term, 0.0) + abs(c)
    return {term: size for term, size in sizes.items() if abs(total.get(term, 0)) < size / 1000}


def in_floats(expr: Expr) -> Expr:
    """What is kept beyond one reading holds no fractions."""
    return {term: float(c) for term, c in expr.items()}


def subtract(left: Expr, right: Expr) -> Expr:
    return add([left, scale(right, -1)]) if right else left


def distribute(factor: Monomial, c: float, expr: Expr) -> Expr:
    """c × factor × expr, multiplied out."""
    return {merge(factor, term): c * d for term, d in expr.items()}


def merge(left: Monomial, right: Monomial) -> Monomial:
    """The product of two monomials."""
    if not left or not right:
        return left or right
    powers = dict(left)
    for atom, exponent in right:
        powers[atom] = powers.get(atom, 0.0) + exponent
    return tuple(sorted(pair for pair in powers.items() if pair[1]))


def without(term: Monomial, atom: int) -> Monomial:
    return tuple(pair for pair in term if pair[0] != atom)


class Algebra:
    """The atoms of one problem, and the operations that may need new ones."""

    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self.positive: set[int] = set()
        """Atoms known to be above zero."""
        self._known: dict[tuple[Kind, frozenset], int] = {}
        self._slopes: dict[tuple[int, int, bool], Expr] = {}

    def variable(self, positive: bool) -> int:
        atom = len(self.atoms)
        self.atoms.append(Atom("variable", {}, frozenset((atom,))))
        if positive:
            self.positive.add(atom)
        return atom

    def variables(self, expr: Iterable[Monomial]) -> frozenset[int]:
        return frozenset().union(*(self.atoms[a].variables for term in expr for a, _ in term))

    def linear_in(self, monomial: Monomial) -> int | None:
        """The variable, if the monomial is just that."""
        if len(monomial) == 1 and monomial[0][1] == 1:
            atom = monomial[0][0]
            return atom if self.atoms[atom].kind == "variable" else None
        return None

    def is_affine(self, expr: Expr) -> bool:
        return all(not term or self.linear_in(term) is not None for term in expr)

    def is_positive(self, expr: Expr) -> bool:
        """Whether its form alone shows the expression to be above zero."""
        return bool(expr) and all(
            c > 0 and all(atom in self.positive for atom, _ in term) for term, c in expr.items()
        )

    def atom(self, kind: Kind, argument: Expr) -> int:
        argument = in_floats(argument)
        key = kind, frozenset(argument.items())
        if (atom := self._known.get(key)) is None:
            atom = self._known[key] = len(self.atoms)
            self.atoms.append(Atom(kind, argument, self.variables(argument)))
            is_positive_sum = kind == "sum" and self.is_positive(argument)
            if (
                kind == "exp"
                or (isinstance(kind, str) and kind.startswith(_POSITIVE))
                or is_positive_sum
            ):
                self.positive.add(atom)
        return atom

    def apply(self, kind: Kind, argument: Expr) -> Expr:
        return single(self.atom(kind, argument))

    def multiply(self, left: Expr, right: Expr) -> Expr:
        if len(left) > len(right) or is_constant(right):
            left, right = right, left
        if is_constant(left):
            return scale(right, left.get((), 0))
        if len(left) > 1:
            left = self.apply("sum", left)
        ((factor, c),) = left.items()
        if len(right) > 1 and not self._cancels(factor, right):
            right = self.apply("sum", right)
        return distribute(factor, c, right)

    def power(self, base: Expr, exponent: float) -> Expr:
        if exponent == 1:
            return base
        if exponent == 0:
            return constant(1.0)
        # (xy)^p = x^p·y^p needs a whole p or positive factors: √(x²) is not x.
        if len(base) != 1 or not (exponent % 1 == 0 or self.is_positive(base)):
            base = self.apply("sum", base)
        ((term, c),) = base.items()
        return {tuple((atom, e * exponent) for atom, e in term): c**exponent}

    def absolute(self, expr: Expr) -> Expr:
        signed = (each for each in (expr, scale(expr, -1)) if self.is_positive(each))
        return next(signed, None) or self.apply("abs", expr)

    def derivative(self, expr: Expr, variable: int, logarithmic: bool) -> Expr:
        """∂/∂x, or ∂/∂ln x. The latter leaves a monomial as it is, times its exponent."""
        return add(
            self.multiply(
                {merge(term, ((atom, -1.0),)): c * exponent},
                self._slope(atom, variable, logarithmic),
            )
            for term, c in expr.items()
            for atom, exponent in term
            if variable in self.atoms[atom].variables
        )

    def outer_slope(self, kind: Kind, x: Expr) -> Expr:
        """f′(x), for the function f of that kind."""
        one = constant(1.0)
        if isinstance(kind, Special):
            return kind.slope(self, x)
        if moment(kind):
            return self.apply(kind + "'", x)
        match kind:
            case "sum":
                return one
            case "log":
                return self.power(x, -1)
            case "log1p":
                return self.power(add([one, x]), -1)
            case "xlogx":
                return add([one, self.apply("log", x)])
            case "tanh":
                return subtract(one, self.power(self.apply("tanh", x), 2))
            case "atan":
                return self.power(add([one, self.power(x, 2)]), -1)
            case "normal_pdf":
                return self.multiply(scale(x, -1), self.apply(kind, x))
            case "worst_case_tail":
                return scale(self.power(add([one, self.power(x, 2)]), -1.5), -0.5)
        function, sign = _SLOPES[kind]
        return scale(self.apply(function, x), sign)

    def _slope(self, atom: int, variable: int, logarithmic: bool) -> Expr:
        if atom == variable:
            return single(atom) if logarithmic else constant(1.0)
        key = atom, variable, logarithmic
        if key not in self._slopes:
            kind, argument, _ = self.atoms[atom]
            inner = self.derivative(argument, variable, logarithmic)
            self._slopes[key] = self.multiply(self.outer_slope(kind, argument), inner)
        return self._slopes[key]

    def _cancels(self, factor: Monomial, expr: Expr) -> bool:
        """Whether multiplying out would cancel powers, as in (a + bn)/n."""
        powers = dict(factor)
        return any(powers.get(atom, 0) * exponent < 0 for term in expr for atom, exponent in term)
