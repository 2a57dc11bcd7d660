"""The Pyomo components of a model with numeric decisions."""

import math
from typing import Any

from ...core.base import Coverage
from ...core.decisions import TIES, Decision, Pieces

_OURS = ("cost", "cost_parts", "lotproof_instance", "lotproof_variables")


def fill_block(instance: Any, block: Any) -> Any:
    """Add a LotModel's variables, expressions and constraints to a block. Returns its `x`.

    A component has its own name where Pyomo allows that, and otherwise gets a trailing _.
    """
    import pyomo.environ as pyo

    block.lotproof_owner, block.lotproof_names = instance, {}

    def add(kind: str, name: str, part: Any) -> Any:
        free = name
        while hasattr(block, free) or free in _OURS:
            free += "_"
        block.add_component(free, part)
        block.lotproof_names[kind, name] = free
        return list(part.values()) if part.is_indexed() else part

    def variable(decision: Any) -> Any:
        if isinstance(decision, Decision):
            return pyo.Var(domain=_domain(decision), bounds=_bounds(decision))
        places = range(1, len(decision) + 1)
        domains = {i: _domain(each) for i, each in zip(places, decision, strict=True)}
        return pyo.Var(places, domain=domains, bounds=lambda _, i: _bounds(decision[i - 1]))

    variables = {k: add("decision", k, variable(d)) for k, d in instance.decisions().items()}
    weights = {}
    for name, pieces in instance.pieces().items():
        binaries = pyo.Var(range(1, len(pieces.starts) + 1), domain=pyo.Binary)
        weights[name] = add("pieces", name, binaries)
        rules = pyo.ConstraintList(doc=TIES)
        block.add_component(f"{binaries.local_name}_rules", rules)
        own = instance.decisions()[pieces.decision]
        for row in pieces.rows(weights[name], variables[pieces.decision], own):
            rules.add(row)
    block.lotproof_variables = {each.local_name for each in block.component_objects(pyo.Var)}
    x = instance.values_in(block, variables, weights)
    for name, term in (instance.derived(x) | instance.quantities(x)).items():
        if term is variables.get(name):
            continue
        if isinstance(term, (list, tuple)):
            terms = dict(enumerate(term, start=1))
            add("quantity", name, pyo.Expression(list(terms), initialize=terms))
        else:
            add("quantity", name, pyo.Expression(expr=term))
    for name, limit in instance.all_limits(x).items():
        add("limit", name, limit.as_pyomo())
    if ties := instance.ties(x):
        add("ties", "ties", rows := pyo.ConstraintList(doc=TIES))
        for smaller, larger in ties:
            rows.add(smaller <= larger)
    return x


def cover_pieces(instance: Any, block: Any, final: Any) -> Coverage:
    """The conditions of each choice of pieces that is still as it was built; or else a warning."""
    conditions, warnings, gaps = [], [], []
    for name, pieces in instance.pieces().items():
        weights = [*component(block, "pieces", name).values()]
        value = component(block, "decision", pieces.decision)
        own = instance.decisions()[pieces.decision]
        if not value.fixed and (starts := _not_searched(pieces, own, value.lb, value.ub)):
            gaps.append(
                f"{name} has a break at {starts[0]:g}, beyond the range that is searched for "
                f"{pieces.decision}. Give that decision a wider search range, or a limit."
            )
        if not final.is_users or (
            _renew_rows(pieces, weights, value, own, final) and all(map(_is_a_count, weights))
        ):
            conditions += pieces.conditions(weights, value)
        else:
            warnings.append(
                f"The rows or the domain of {name} have been changed, so the rows alone say which "
                f"range holds {pieces.decision}. They may allow either range at a break, and may "
                "hold that decision's first bounds."
            )
    return Coverage(gaps, warnings, conditions)


def _not_searched(pieces: Pieces, own: Decision, low: Any, high: Any) -> list[float]:
    """The breaks that lie between an edge of the search and the model's own limit."""
    first, last = own.bounds
    return [
        start
        for start in pieces.starts[1:]
        if (own.low < start <= first == low) or (high == last < start <= own.high)
    ]


def _renew_rows(pieces: Pieces, weights: list, value: Any, own: Decision, final: Any) -> bool:
    """The rows hold the decision's first bounds, so they are written again if it has others now.

    Returns False if the user has changed them.
    """
    from ...core.final import range_in_use

    near = [row for row in final.rows_with(weights) if row.parent_component().doc == TIES]
    rows, has_all = final.rows_saying(pieces.rows(weights, value, own), near)
    now = Decision(*range_in_use(value), value.is_integer())
    if has_all and (now.bounds, now.integer) != (own.bounds, own.integer):
        final.deactivate(rows)
        name = weights[0].parent_component().local_name
        final.add_rows(final.model, name, pieces.rows(weights, value, now))
    return has_all


def _is_a_count(weight: Any) -> bool:
    """Counts that add up to 1 are binaries."""
    if weight.fixed:
        return weight.value in (0, 1) or weight.is_binary()
    return weight.is_integer() and weight.lb is not None and weight.lb >= 0


def component(block: Any, kind: str, name: str) -> Any:
    return block.component(block.lotproof_names[kind, name])


def _domain(decision: Decision) -> Any:
    import pyomo.environ as pyo

    return pyo.Integers if decision.integer else pyo.Reals


def _bounds(decision: Decision) -> tuple:
    return tuple(end if math.isfinite(end) else None for end in decision.bounds)
