"""The Pyomo components of a model with numeric decisions."""

import math
from typing import Any

from ...core.decisions import TIES, Decision

_OURS = ("cost", "cost_parts", "lotproof_instance", "lotproof_variables")


def fill_block(instance: Any, block: Any) -> Any:
    """Add a LotModel's variables, expressions and constraints to a block. Returns its `x`.

    A component has its own name where Pyomo allows that, and otherwise gets a trailing _.
    """
    import pyomo.environ as pyo

    block.lotproof_owner, block.lotproof_names, block.lotproof_ranges = instance, {}, {}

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
        for row in (
            sum(weights[name]) == 1,
            *pieces.rows(weights[name], variables[pieces.decision]),
        ):
            rules.add(row)
        block.lotproof_ranges[name] = [*rules.values()][1:]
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


def tie_pieces(instance: Any, block: Any, model: Any, edits: Any) -> None:
    """The rows of each choice of pieces hold its decision's bounds, so write them for today's."""
    for name, pieces in instance.pieces().items():
        weights = component(block, "pieces", name)
        edits.deactivate(block.lotproof_ranges[name])
        decision = component(block, "decision", pieces.decision)
        edits.add_rows(model, weights.local_name, pieces.rows([*weights.values()], decision))


def component(block: Any, kind: str, name: str) -> Any:
    return block.component(block.lotproof_names[kind, name])


def _domain(decision: Decision) -> Any:
    import pyomo.environ as pyo

    return pyo.Integers if decision.integer else pyo.Reals


def _bounds(decision: Decision) -> tuple:
    return tuple(end if math.isfinite(end) else None for end in decision.bounds)
