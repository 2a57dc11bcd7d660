"""Identities that replace terms which cancel, or meet as 0·∞, by one function that does neither.

Interval arithmetic takes each term by itself, so it cannot see that √(1 + k²) − k is small.
"""

import math

from .algebra import (
    ULP,
    Algebra,
    Expr,
    Monomial,
    add,
    constant,
    distribute,
    merge,
    scale,
    single,
    subtract,
    without,
)


def without_cancellation(algebra: Algebra, expr: Expr) -> Expr:
    """Where a sum takes away the leading part of a function, keep only the remainder."""
    waiting = [term for term in expr if term] if len(expr) > 1 else []
    while waiting:
        term = waiting.pop()
        for atom, exponent in term:
            if term not in expr or not (lead := _leading_part(algebra, atom, exponent)):
                continue
            others, c = without(term, atom), expr[term]
            for sign in (1, -1) if exponent == 0.5 else (1,):
                taken = distribute(others, sign * c, lead)
                if all(abs(expr.get(t, 0) + d) <= 8 * ULP * abs(d) for t, d in taken.items()):
                    rest = distribute(others, c, _remainder(algebra, atom, scale(lead, sign)))
                    expr = add(
                        [{t: d for t, d in expr.items() if t != term and t not in taken}, rest]
                    )
                    waiting += rest
                    break
    return expr


def _leading_part(algebra: Algebra, atom: int, exponent: float) -> Expr | None:
    kind, x, _ = algebra.atoms[atom]
    if exponent == 1 and kind in ("exp", "exprel", "expm1"):
        return x if kind == "expm1" else constant(1.0)
    if exponent != 0.5 or kind != "sum" or len(x) != 2 or not x.get((), 0) > 0:
        return None
    ((square, c),) = ((term, c) for term, c in x.items() if term)
    if c < 0 or any(e % 2 for _, e in square):
        return None
    root: Monomial = tuple((a, e / 2) for a, e in square)
    is_bracket = len(root) == 1 and root[0][1] == 1 and algebra.atoms[root[0][0]].kind == "sum"
    return scale(algebra.atoms[root[0][0]].argument if is_bracket else {root: 1.0}, math.sqrt(c))


def _remainder(algebra: Algebra, atom: int, lead: Expr) -> Expr:
    """With exprel2(x) = (eˣ − 1 − x)/x², and W for Scarf's bound."""
    kind, x, _ = algebra.atoms[atom]
    if kind == "exp":  # eˣ = 1 + expm1(x)
        return algebra.apply("expm1", x)
    if kind == "sum":  # √(a² + u²) = u + 2a·W(u/a)
        a = math.sqrt(x[()])
        return scale(algebra.apply("worst_case_loss", scale(lead, 1 / a)), 2 * a)
    # expm1(x) = x + x²·exprel2(x), and exprel(x) = 1 + x·exprel2(x)
    return algebra.multiply(
        algebra.power(x, 2 if kind == "expm1" else 1), algebra.apply("exprel2", x)
    )


def without_zero_over_zero(algebra: Algebra, expr: Expr) -> Expr:
    """Where a divisor is 0 together with eˣ − 1 or a logarithm, divide it out.

    With u = ln(1 + z): eˣ − 1 = x·exprel(x), and u = z/exprel(u).
    """
    found = [_divided_out(algebra, term, c) for term, c in expr.items()]
    if not any(found):
        return expr
    return add(new or {term: c} for new, (term, c) in zip(found, expr.items(), strict=True))


def _divided_out(algebra: Algebra, term: Monomial, c: float) -> Expr | None:
    divisors = [atom for atom, exponent in term if exponent < 0]
    for atom, exponent in term if divisors else ():
        kind, x, _ = algebra.atoms[atom]
        if exponent != 1 or kind not in ("expm1", "log", "log1p"):
            continue
        zero = _as_product(algebra, subtract(x, constant(1.0)) if kind == "log" else x, divisors)
        if zero and any(e > 0 and a in divisors for factors in zero for a, e in factors):
            ratio = algebra.atom("exprel", x if kind == "expm1" else single(atom))
            others = merge(without(term, atom), ((ratio, 1.0 if kind == "expm1" else -1.0),))
            return distribute(others, c, zero)
    return None


def _as_product(algebra: Algebra, expr: Expr, divisors: list[int]) -> Expr | None:
    """As one term. A sum is put over one denominator, and its numerator must be a divisor."""
    if len(expr) == 1:
        return expr
    below: dict[int, float] = {}
    for atom, exponent in (pair for term in expr for pair in term if pair[1] < 0):
        below[atom] = min(exponent, below.get(atom, 0.0))
    denominator = tuple(sorted(below.items()))
    top = _opened(algebra, distribute(tuple((a, -e) for a, e in denominator), 1.0, expr))
    for atom in (atom for atom in divisors if algebra.atoms[atom].kind == "sum"):
        bracket = _opened(algebra, algebra.atoms[atom].argument)
        if top and top.keys() == bracket.keys():
            ratios = [top[term] / bracket[term] for term in top]
            if max(ratios) - min(ratios) <= 4 * ULP * abs(ratios[0]):
                return {merge(denominator, ((atom, 1.0),)): ratios[0]}
    return None


def _opened(algebra: Algebra, expr: Expr) -> Expr:
    """Without the brackets that are whole terms."""

    def opened(term: Monomial, c: float) -> Expr:
        is_bracket = len(term) == 1 and term[0][1] == 1 and algebra.atoms[term[0][0]].kind == "sum"
        return scale(algebra.atoms[term[0][0]].argument, c) if is_bracket else {term: c}

    return add(opened(term, c) for term, c in expr.items())


def product_with_xlogx(algebra: Algebra, left: Expr, right: Expr) -> Expr | None:
    """A product with x·ln x as one function, which is bounded as x comes down to 0.

    None if the product has no such part.
    """
    for one, other in ((left, right), (right, left)):
        logs = [a for term in other for a, _ in term if algebra.atoms[a].kind in ("log", "log1p")]
        if not logs or not one:
            continue
        ((factor, c),) = (one if len(one) == 1 else algebra.apply("sum", one)).items()
        terms = distribute(factor, c, other)
        found = [_with_xlogx(algebra, term, d) for term, d in terms.items()]
        if any(found):
            return add(
                new or {term: d} for new, (term, d) in zip(found, terms.items(), strict=True)
            )
    return None


def _with_xlogx(algebra: Algebra, term: Monomial, c: float) -> Expr | None:
    powers = dict(term)
    for atom, exponent in term:
        kind, x, _ = algebra.atoms[atom]
        if kind not in ("log", "log1p") or exponent != 1:
            continue
        x = add([constant(1.0), x]) if kind == "log1p" else x
        ((factor, d),) = (x if len(x) == 1 else algebra.apply("sum", x)).items()
        if all(0 < e <= powers.get(a, 0) for a, e in factor):
            others = merge(without(term, atom), tuple((a, -e) for a, e in factor))
            return distribute(others, c / d, algebra.apply("xlogx", x))
    return None
