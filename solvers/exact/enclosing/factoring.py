"""Takes out a bracket that several terms share, such as a demand a − b·p that multiplies each cost.

In interval arithmetic x·(a + b) is never wider than x·a + x·b. No coefficient changes.
"""

from collections import Counter
from collections.abc import Container
from functools import cache

from ..reading.algebra import Algebra, Expr, Monomial, add, distribute, merge, single, without


def factored(algebra: Algebra, whole: Expr, switches: Container[int]) -> Expr:
    """A term with one of the `switches` stays as it is, since it must vanish when that is 0."""

    def is_bracket(atom: int) -> bool:
        return algebra.atoms[atom].kind == "sum"

    @cache
    def of_bracket(atom: int) -> Expr:
        if (inner := of_sum(algebra.atoms[atom].argument)) == algebra.atoms[atom].argument:
            return single(atom)
        return inner if len(inner) == 1 else algebra.apply("sum", inner)

    def of_term(term: Monomial, c: float) -> Expr:
        for atom in [atom for atom, exponent in term if exponent == 1 and is_bracket(atom)]:
            if (atom, 1.0) in term:
                ((term, c),) = distribute(without(term, atom), c, of_bracket(atom)).items()
        return {term: c}

    def of_sum(expr: Expr) -> Expr:
        done = [{term: c for term, c in expr.items() if any(a in switches for a, _ in term)}]
        left = add(of_term(term, c) for term, c in expr.items() if term not in done[0])
        counts = Counter(pair for term in left for pair in term if is_bracket(pair[0]))
        for pair in (pair for pair, count in counts.most_common() if count > 1):
            if len(group := [term for term in left if pair in term]) > 1:
                common = tuple(p for p in group[0] if all(p in term for term in group))
                rest = {tuple(p for p in term if p not in common): left.pop(term) for term in group}
                done.append({merge(common, ((algebra.atom("sum", of_sum(rest)), 1.0),)): 1.0})
        return add([*done, left])

    return of_sum(whole)
