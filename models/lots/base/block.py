"""The Pyomo components of a model with numeric decisions."""

import math
from collections.abc import Iterator
from typing import Any

from ...core.decisions import TIES, Decision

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


def pieces_in(instance: Any, block: Any, final: Any) -> Iterator[tuple[Any, Any]]:
    """The conditions of each choice of pieces that still has its own rows.

    Those rows hold the decision's first bounds, so they are written again if it has others now.
    A choice whose rows the user has changed means what the user's rows say.
    """
    from ...core.final import range_in_use

    for name, pieces in instance.pieces().items():
        weights = [*component(block, "pieces", name).values()]
        value, own = (
            component(block, "decision", pieces.decision),
            instance.decisions()[pieces.decision],
        )
        if final.is_users:
            rules = block.component(f"{block.lotproof_names['pieces', name]}_rules")
            near = [row for row in final.rows_with(weights) if row.parent_component() is rules]
            rows, has_all = final.rows_saying(pieces.rows(weights, value, own), near)
            if not (has_all and all(weight.is_binary() for weight in weights)):
                continue
            now = Decision(*range_in_use(value), value.is_integer())
            if (now.bounds, now.integer) != (own.bounds, own.integer):
                final.deactivate(rows)
                final.add_rows(final.model, name, pieces.rows(weights, value, now))
        yield from pieces.conditions(weights, value)


def component(block: Any, kind: str, name: str) -> Any:
    return block.component(block.lotproof_names[kind, name])


def _domain(decision: Decision) -> Any:
    import pyomo.environ as pyo

    return pyo.Integers if decision.integer else pyo.Reals


def _bounds(decision: Decision) -> tuple:
    return tuple(end if math.isfinite(end) else None for end in decision.bounds)
