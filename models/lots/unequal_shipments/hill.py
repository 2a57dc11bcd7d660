"""Lists of shipments that grow by a factor and then stay equal (Hill 1999), in closed form."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ...formulas.functions import Term, exp, expm1, log, minimum

_TINY = 1e-300
"""Stands in for a size that is too small for a double."""


class Pattern(NamedTuple):
    """m ≥ 1 shipments that grow by `growth` > 1, then r ≥ 0 that are `step` ≥ 1 times the m-th.

    The methods take numbers, arrays or Pyomo expressions, except for `sizes` and `of`.
    """

    growing_shipments: Term
    equal_shipments: Term
    growth: Term
    step: Term

    def measures(self, Q: Term) -> dict[str, Term]:
        """What `measures_of` gives for the sizes of a lot Q."""
        m, r, growth, step = self
        rate = log(growth)

        def power_sum(p: int) -> Term:
            """Σqᵢᵖ, with the m-th shipment as the unit."""
            return expm1(-p * rate * m) / expm1(-p * rate) + r * step**p

        unit = Q / power_sum(1)
        first = unit * exp(rate * (1 - m))
        return {
            "lot_size": Q,
            "shipment_count": m + r,
            "first_shipment": first,
            "smallest_shipment": first,
            "largest_shipment": unit * (1 + (step - 1) * minimum(r, 1)),
            "buyer_stock": Q * power_sum(2) / power_sum(1) ** 2 / 2,
        }

    def sizes(self, Q: float) -> list[float]:
        m, r, growth, step = self
        shape = [growth**-i for i in range(m - 1, -1, -1)] + [step] * r
        unit = Q / math.fsum(shape)
        return [max(unit * each, _TINY) for each in shape]

    @classmethod
    def of(cls, sizes: Sequence[float], usual_growth: float) -> "Pattern | None":
        """The pattern that some sizes follow, if any."""
        ratios = [after / before for before, after in pairwise(sizes)]
        while ratios and math.isclose(ratios[-1], 1):
            ratios.pop()
        *growing, step = ratios or [1.0]
        if min(ratios, default=1) < 1 or not all(math.isclose(f, growing[0]) for f in growing):
            return None
        growth = growing[0] if growing else usual_growth
        if math.isclose(growth, 1):
            return None
        return cls(len(growing) + 1, len(sizes) - len(growing) - 1, growth, step)


def measures_of(sizes: Sequence[Term]) -> dict[str, Term]:
    """All that costs and formulas may know of a list of shipments."""
    Q = sum(sizes)
    return {
        "lot_size": Q,
        "shipment_count": len(sizes),
        "first_shipment": sizes[0],
        "smallest_shipment": min(sizes),
        "largest_shipment": max(sizes),
        "buyer_stock": sum(q * q for q in sizes) / (2 * Q),
    }
