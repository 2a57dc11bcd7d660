"""Does an integral exactly, as a sum of (a part in the decisions) × (an antiderivative).

For each term, a change of variable t = origin + step·s is sought after which the term splits. The
antiderivative of each part in s is a closed form, or else a new function of one variable.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

from lotproof.models.core.errors import InputError

from .algebra import (
    Algebra,
    Expr,
    Monomial,
    add,
    distribute,
    is_constant,
    moment,
    moment_kind,
    scale,
    single,
    subtract,
    without,
)
from .separation import ONE, Separator, Split, Unsplit, replaced
from .specials import Antiderivative, Shape, shape_of

_MOST_MOMENT = 8
_MOST_TABLES = 100


class Integrator:
    def __init__(self, algebra: Algebra, is_positive: Callable[[Expr], bool]) -> None:
        self._algebra, self._is_positive = algebra, is_positive
        self._s = algebra.variable(False)
        self._functions: dict[Shape, Antiderivative] = {}

    def integral(self, f: Expr, t: int, low: Expr, high: Expr) -> Expr:
        """Raises Unsplit if it cannot be done."""
        algebra, holds = self._algebra, Separator(self._algebra, t).holds
        coefficients: Split = {}
        for term, c in f.items():
            own = tuple(pair for pair in term if holds(pair[0]))
            coefficients.setdefault(own, {})[tuple(p for p in term if p not in own)] = c
        return add(
            algebra.multiply(c, self._of_product(own, t, low, high))
            for own, c in coefficients.items()
        )

    def _of_product(self, product: Monomial, t: int, low: Expr, high: Expr) -> Expr:
        atoms = self._algebra.atoms
        if not product:
            return subtract(high, low)
        brackets = [atom for atom, e in product if e == 1 and atoms[atom].kind == "sum"]
        if len(product) > 1 or not brackets:
            origins = self._origins(product, t, low, high)
            for unfolds in (False, True):
                for origin, direction in origins:
                    with suppress(Unsplit):
                        return self._from(origin, direction, product, t, low, high, unfolds)
        if not brackets:
            raise Unsplit
        terms = distribute(without(product, brackets[0]), 1.0, atoms[brackets[0]].argument)
        return self.integral(terms, t, low, high)

    def _origins(self, product: Monomial, t: int, low: Expr, high: Expr) -> list[tuple[Expr, int]]:
        """Each with the direction of s, the best first.

        A singular point must be the origin, and so is the peak of a normal density times a
        polynomial. A limit is good, as F(0) is 0 and nothing cancels.
        """
        separator, singular, roots = Separator(self._algebra, t), [], []
        atoms = self._algebra.atoms

        def is_polynomial(atom: int, exponent: float) -> bool:
            is_line = atoms[atom].kind == "sum" and separator.line(atoms[atom].argument)
            return bool(atom == t or is_line) and exponent > 0 and exponent % 1 == 0

        for atom, exponent in self._within(product, t):
            line = separator.line(atoms[atom].argument)
            if line and is_constant(line[0]):
                slope, start = line[0][()], line[1]
                root, direction = scale(start, -1 / slope), 1 if slope > 0 else -1
                root = next((end for end in (low, high) if not subtract(root, end)), root)
                is_peak = atoms[atom].kind == "normal_pdf" and all(
                    a == atom or is_polynomial(a, e) for a, e in product
                )
                singular += [(root, direction)] * (exponent % 1 != 0 or is_peak)
                roots += [(root, direction), ({k: c for k, c in root.items() if k}, direction)]
        ends = [(low, 1), (high, -1)]
        ends.sort(key=lambda end: all(subtract(end[0], root) for root, _ in roots if root))
        others = [({}, 1), *[(ONE, 1)] * (self._is_positive(low) and self._is_positive(high))]
        found = [*singular, *ends, *roots[1::2], *others]
        return [each for i, each in enumerate(found) if each not in found[:i]]

    def _from(
        self,
        origin: Expr,
        direction: int,
        product: Monomial,
        t: int,
        low: Expr,
        high: Expr,
        unfolds: bool,
    ) -> Expr:
        algebra, separator = (
            self._algebra,
            Separator(self._algebra, self._s, self._is_positive if unfolds else None),
        )

        def by(rate: Expr) -> Expr:
            """With s = rate·(t − origin)."""
            step = algebra.power(rate, -1)
            t_of_s = add([origin, algebra.multiply(step, single(self._s))])
            parts = separator.split(replaced(algebra, {product: 1.0}, t, t_of_s))
            rates.extend(self._rates(parts, separator))
            first, last = (algebra.multiply(rate, subtract(x, origin)) for x in (low, high))
            parts = parts if first else self._in_other_order(parts, last)
            return add(
                algebra.multiply(
                    algebra.multiply(step, c),
                    subtract(*(self._antiderivative(part, x) for x in (last, first))),
                )
                for part, c in parts.items()
            )

        rates: list[Expr] = []
        try:
            return by(scale(ONE, direction))
        except Unsplit:
            if not rates:
                raise
        return by(scale(rates[0], direction))

    def _in_other_order(self, parts: Split, x: Expr) -> Split:
        """∫₀ˣ e(s)·(G(x) − G(s)) ds = ∫₀ˣ g(s)·E(s) ds, which has no terms that cancel."""
        algebra, s, found = self._algebra, single(self._s), dict(parts)
        for part, c in parts.items():
            for atom in (atom for atom, exponent in part if exponent == 1):
                kind, argument, _ = algebra.atoms[atom]
                if not (isinstance(kind, Antiderivative) and argument == s and part in found):
                    continue
                e, at_end = without(part, atom), algebra.multiply(c, algebra.apply(kind, x))
                rest = add([found.get(e, {}), at_end])
                if found[part] == c and len(rest) < len(found.get(e, {})):
                    inner = algebra.multiply(kind.slope(algebra, s), self._antiderivative(e, s))
                    found[e] = rest
                    del found[part]
                    for new, d in Separator(algebra, self._s).split(inner).items():
                        found[new] = subtract(found.get(new, {}), algebra.multiply(c, d))
        return {part: c for part, c in found.items() if c}

    def _rates(self, parts: Split, separator: Separator) -> Iterator[Expr]:
        """Where c·sᵖ stands in a function, with decisions in c > 0, s can take c in."""
        algebra = self._algebra
        for atom, _ in (pair for part in parts for pair in self._within(part, self._s)):
            for part, c in separator.split(algebra.atoms[atom].argument, inside=True).items():
                c = dict.fromkeys(c, 1.0) if len(c) == 1 else c
                c = c if algebra.is_positive(c) else scale(c, -1)
                is_power = [a for a, _ in part] == [self._s] and part[0][1] > 0
                if is_power and not is_constant(c) and algebra.is_positive(c):
                    yield algebra.power(c, 1 / part[0][1])

    def _antiderivative(self, part: Monomial, x: Expr) -> Expr:
        """∫₀ˣ part ds"""
        algebra, k = self._algebra, dict(part).get(self._s, 0.0)
        closed = self._closed_form(k, without(part, self._s)) if k % 1 == 0 and k >= 0 else None
        if closed is None:
            self._check_table(part, k)
        if not x:
            return {}
        if closed is not None:
            return closed(x)
        shape = shape_of(algebra, {part: 1.0})
        if shape not in self._functions and len(self._functions) == _MOST_TABLES:
            raise InputError(
                f"a proof can tabulate {_MOST_TABLES} different integrands, and this model has more"
            )
        return algebra.apply(self._functions.setdefault(shape, Antiderivative(shape)), x)

    def _closed_form(self, k: float, rest: Monomial) -> Callable[[Expr], Expr] | None:
        """Of sᵏ·rest. With Mₖ(z) = ∫₀¹ uᵏ·eᶻᵘ du, these hold for any rate c, 0 included:

        ∫₀ˣ sᵏ·eᶜˢ ds = xᵏ⁺¹·Mₖ(cx)        ∫₀ˣ sᵏ·Mⱼ(cs) ds = xᵏ⁺¹·(Mⱼ − Mₖ)(cx)/(k − j)
        """
        algebra = self._algebra
        if not rest:
            return lambda x: scale(algebra.power(x, k + 1), 1 / (k + 1))
        kind, argument, _ = algebra.atoms[rest[0][0]]
        line = Separator(algebra, self._s).line(argument)
        if len(rest) > 1 or rest[0][1] != 1 or not line or line[1] or k > _MOST_MOMENT:
            return None
        rate, (j, other) = line[0], moment(kind) or (k, 0)
        if is_constant(rate):  # A table is as exact, and has a simpler derivative.
            if kind != "exp" or k:
                return None
            return lambda x: scale(algebra.apply("expm1", scale(x, rate[()])), 1 / rate[()])
        if kind == "exp":
            function, factor = moment_kind(int(k)), 1.0
        elif other is None and j < k:
            function, factor = moment_kind(int(j), int(k)), 1 / (k - j)
        else:
            return None
        return lambda x: algebra.multiply(
            scale(algebra.power(x, k + 1), factor),
            algebra.apply(function, algebra.multiply(rate, x)),
        )

    def _check_table(self, part: Monomial, power: float) -> None:
        """A table holds no decision, and starts where nothing but a power of s is singular."""
        algebra = self._algebra
        if power <= -1 or algebra.variables([part]) != {self._s}:
            raise Unsplit
        for atom, exponent in self._within(part, self._s):
            kind, argument, _ = algebra.atoms[atom]
            needs_positive = kind == "log" or (kind == "sum" and exponent % 1)
            line = Separator(algebra, self._s).line(argument)
            start = line[1].get((), 0.0) if line and is_constant(line[1]) else 1.0
            if not isinstance(kind, (str, Antiderivative)) or (needs_positive and start <= 0):
                raise Unsplit

    def _within(self, product: Monomial, variable: int) -> Iterator[tuple[int, float]]:
        """The functions and brackets that hold a variable, at any depth, with their exponents."""
        for atom, exponent in product:
            _, argument, variables = self._algebra.atoms[atom]
            if atom != variable and variable in variables:
                yield atom, exponent
                for term in argument:
                    yield from self._within(term, variable)
