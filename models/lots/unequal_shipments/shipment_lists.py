"""Models whose policy is any list of shipments, and whose Pyomo model holds Hill's patterns."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.base import Coverage, Policy
from ...core.decisions import Decision
from ...core.errors import InputError
from ...core.tolerances import SLACK
from ...core.trends import ANY, DOWN, STILL, UP, Trend
from ...formulas.functions import Term
from ..base.limits import Limit
from ..base.lot import LotModel, Values
from .hill import Pattern, measures_of

_MEASURES = tuple(measures_of([1.0]))
_MOVES = {
    "shipment_count": STILL,
    "first_shipment": DOWN,
    "smallest_shipment": UP,
    "largest_shipment": DOWN,
    "buyer_stock": DOWN,
}


class ShipmentListModel(LotModel):
    """`x` has the measures of hill.py, whether it comes from a list or from a pattern.

    For a given lot and count, some pattern has a first shipment, a largest shipment and a buyer's
    stock no larger than any feasible list has, and a smallest shipment no smaller.
    """

    lot = "shipments"

    @property
    @abstractmethod
    def growth(self) -> float:
        """λ = P/D."""

    @property
    @abstractmethod
    def most_shipments(self) -> int: ...

    @property
    @abstractmethod
    def typical_lot(self) -> float: ...

    # The Pyomo model, which holds a pattern.

    def decisions(self) -> dict[str, Decision]:
        return {
            "lot_size": Decision.positive(self.typical_lot),
            "growing_shipments": Decision(1, self.most_shipments, integer=True),
            "equal_shipments": Decision(0, self.most_shipments - 1, integer=True),
            "growth": Decision(self.growth, self.growth),
            "step": Decision(1, self.growth),
        }

    def ties(self, x: Any) -> list[tuple[Term, Term]]:
        return [(x.shipment_count, self.most_shipments)]

    def derived(self, x: Any) -> dict[str, Term]:
        return {"lot_size": x.lot_size}

    def quantities(self, x: Any) -> dict[str, Term]:
        return {name: getattr(x, name) for name in _MEASURES if name != "lot_size"}

    def values_at(self, decisions: Mapping[str, Any], weights: Mapping | None = None) -> Values:
        if "shipments" in decisions:
            return super().values_at(measures_of(decisions["shipments"]), weights)
        pattern = Pattern(*(decisions[name] for name in Pattern._fields))
        return super().values_at(pattern.measures(decisions["lot_size"]), weights)

    def values_in(self, block: Any, variables: Mapping[str, Any], weights: Mapping) -> Values:
        """Each measure is one node, so that `cover` can follow it into any expression."""
        import pyomo.environ as pyo

        x = self.values_at(variables, weights)
        terms = {name: getattr(x, name) for name in _MOVES}
        block.lotproof_measures = pyo.Expression(list(terms), initialize=terms)
        measures = dict(block.lotproof_measures.items())
        return super().values_at(measures | {"lot_size": x.lot_size}, weights)

    def policy_in(self, model: Any) -> Policy:
        found = super().policy_in(model)
        pattern = Pattern(*(found.pop(name) for name in Pattern._fields))
        held = getattr(model, "lotproof_sizes", None)
        return {"shipments": held or pattern.sizes(found["lot_size"])} | found

    def hold(self, model: Any, policy: Mapping[str, Any], edits: Any) -> None:
        """This also lets `growth` be less than λ, as it is in a geometric policy."""
        sizes = self.admitted(policy)["shipments"]
        if (pattern := Pattern.of(sizes, self.growth)) is None:
            raise InputError(
                "the Pyomo model only holds shipments that grow by one factor and then stay "
                "equal; to judge other sizes, give the change as a formula in the instance"
            )
        x = self.variables_in(model)
        m, r, growth, step = (x[name] for name in Pattern._fields)
        edits.callback(growth.setlb, growth.lower)
        growth.setlb(1)
        edits.fix(x["lot_size"], math.fsum(sizes))
        edits.fix(growth, pattern.growth)
        _hold_measures(model, sizes, edits)
        if not (pattern.equal_shipments and math.isclose(pattern.step, pattern.growth)):
            for name, value in pattern._asdict().items():
                edits.fix(x[name], value)
            return
        # The first of the equal shipments may as well count as the last of the growing ones.
        more = m - pattern.growing_shipments
        rows = [m + r == len(sizes), more >= 0, more <= 1]
        rows += [r * (step - growth + more * (growth - 1)) == 0]
        edits.add_rows(model.model(), "shipments", rows)

    def cover(self, block: Any, final: Any) -> Coverage:
        from ...core.final import range_in_use

        x, own = self.variables_in(block), self.decisions()
        pattern = [x[name] for name in Pattern._fields]
        for each in pattern[:2]:
            if not (each.is_integer() or (each.fixed and each.value % 1 == 0)):
                raise InputError(f"{each.name} counts shipments; keep it an integer")
        known = {id(variable): Trend(ANY) for variable in pattern}
        known |= {id(block.lotproof_measures[name]): Trend(move) for name, move in _MOVES.items()}
        has_every_pattern = all(
            range_in_use(x[name]) == own[name].bounds and x[name].is_integer() == own[name].integer
            for name in Pattern._fields
        )
        count = pattern[0] + pattern[1] <= self.most_shipments
        has_every_pattern &= final.rows_saying([count], final.rows_with(pattern))[1]
        coverage = super().cover(block, final)
        if has_every_pattern and final.is_never_worse(known, final.rows_with(pattern)):
            theorem = "Some best list of shipments grows by P/D and then stays equal (Hill)."
            return replace(coverage, assumptions=[theorem])
        gap = (
            "This answer covers only shipments that grow by P/D and then stay equal. Another list "
            "may be better, as the change may favour a larger first shipment, largest shipment or "
            "buyer's stock, or a smaller smallest shipment."
        )
        return replace(coverage, gaps=[*coverage.gaps, gap])

    # Pricing, of any list.

    def policy_keys(self) -> list[str]:
        return ["shipments", *(key for key in super().policy_keys() if key not in Pattern._fields)]

    def known_names(self) -> dict[str, Any]:
        known = super().known_names().items()
        return {"shipments": []} | {k: v for k, v in known if k not in Pattern._fields}

    def decisions_in(self, policy: Mapping[str, Any]) -> Mapping[str, Any]:
        given = policy.get("shipments")
        given = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(given, (list, tuple)) or not given:
            raise InputError("shipments must be a list of sizes, like [100, 250, 250]")
        return {"shipments": [Decision(0, math.inf, search=(1e-300, 1e100))] * len(given)}

    def limits_at(self, decisions: Mapping[str, Any]) -> dict[str, Limit]:
        """With the limits that every pattern keeps to: the count, and what is ready in time."""
        sizes = decisions["shipments"]
        ready = sizes[0] + (self.growth - 1) * np.cumsum(sizes[:-1])
        timing = {
            f"the limit on shipments[{i}], which is what has been made by then,": Limit(
                q, "<=", most
            )
            for i, (q, most) in enumerate(zip(sizes[1:], ready.tolist(), strict=True), start=2)
        }
        count = {"max_shipments": Limit(len(sizes), "<=", self.most_shipments)}
        return count | timing | super().limits_at(decisions)

    def nudges(self, decisions: Policy) -> Iterator[list[Policy]]:
        sizes = decisions["shipments"]
        yield [{"shipments": [q * (1 + sign * SLACK) for q in sizes]} for sign in (-1, 1)]


def _hold_measures(block: Any, sizes: list[float], edits: Any) -> None:
    """The list's own measures are priced: the pattern's may be rounded across a jump."""
    import pyomo.environ as pyo

    from ...core.final import HIDDEN

    block.lotproof_sizes, own = list(sizes), measures_of(sizes)
    edits.callback(delattr, block, "lotproof_sizes")
    block.lotproof_held = held = pyo.Var([k for k, move in _MOVES.items() if move], doc=HIDDEN)
    edits.callback(block.del_component, held)
    for name, variable in held.items():
        measure = block.lotproof_measures[name]
        variable.fix(own[name])
        edits.callback(measure.set_value, measure.expr)
        measure.set_value(variable)
