"""A model's formulas, for typesetting: as its file states them, or as its class builds them."""

import math
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.param import ScalarParam
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations

from lotproof.models import Formulas, LotModel
from lotproof.models.core.base import Policy
from lotproof.models.core.errors import InputError
from lotproof.models.formulas.evaluation import Part
from lotproof.models.formulas.nodes import Binder
from lotproof.models.formulas.parser import parse
from lotproof.models.lots.base.block import fill_block

_SIGNS: tuple[tuple[Any, str], ...] = (
    (nodes.ProductExpression, "*"),
    (nodes.DivisionExpression, "/"),
    (nodes.PowExpression, "^"),
    (nodes.NegationExpression, "-x"),
    (relations.EqualityExpression, "=="),
)
_CALLS = {"Expr_if": "where", "min": "minimum", "max": "maximum"}


class Statement(NamedTuple):
    """Each table has formulas by name."""

    definitions: list[tuple[Part, Part]]
    parts: dict[str, Part]
    constraints: dict[str, Part]
    rules: dict[str, list[tuple[Part, Part]]]
    symbols: dict[str, str]
    """By parameter, for those that the formulas name by a symbol."""


def statement_of(p: LotModel, policy: Policy) -> Statement:
    return _from_file(p) if isinstance(p, Formulas) else _from_class(p, policy)


def _from_file(p: Formulas) -> Statement:
    def equations(table: dict[str, str]) -> list[tuple[Part, Part]]:
        return [(_head(key), parse(text).parts[0]) for key, text in table.items()]

    table = "profits" if p.sense == "max" else "costs"
    parts = p.each_formula(table, lambda formula: formula.parts[0])
    for name, part in p.each_formula("added_costs", lambda formula: formula.parts[0]).items():
        parts[name] = part if p.sign > 0 else _sign("-x", part)
    constraints = p.each_formula("constraints", lambda f: _sign(f.sense, *f.parts))
    rules = {name: equations(each) for name, each in (p.rules or {}).items()}
    return Statement(equations(p.definitions or {}), parts, constraints, rules, {})


def _head(key: str) -> Part:
    name, *arguments = key.replace("(", " ").replace(")", " ").replace(",", " ").split()
    return Part("call", name, 0, tuple(map(_name, arguments))) if arguments else _name(name)


class _Parameter(ScalarParam):
    """It stays a name in an expression, and is its number wherever the class's code needs one."""

    def __bool__(self) -> bool:
        return bool(self.value)

    def __float__(self) -> float:
        return float(self.value)


def _from_class(p: LotModel, policy: Policy) -> Statement:
    """A parameter is shown by its symbol if the class gives the same model with that for it."""
    fields = {name: p.__dict__[name] for name in type(p).model_fields}
    titles = {name: field.title or "" for name, field in p.parameter_fields().items()}
    taken, symbols = {*p.decisions(), *p.table("constants")}, {}
    reference = _values(*_built(p, fields), p, policy)
    for name, value in [*fields.items()]:
        if name in titles and type(value) is float:
            symbol = titles[name] if titles[name] and titles[name] not in taken else f"{name}_0"
            symbol = name if not titles[name] and name not in taken else symbol
            (stand_in := _Parameter(initialize=value, mutable=True, name=symbol)).construct()
            with suppress(Exception):
                values = _values(*_built(p, fields | {name: stand_in}), p, policy)
                if all(math.isclose(*pair) for pair in zip(values, reference, strict=True)):
                    fields[name], symbols[name] = stand_in, symbol
                    taken.add(symbol)
    _, parts, limits = _built(p, fields)
    shown = {
        name: _sign(each.sense, _part(each.left), _part(each.right))
        for name, each in limits.items()
    }
    return Statement([], {name: _part(term) for name, term in parts.items()}, shown, {}, symbols)


def _built(p: LotModel, fields: dict[str, Any]) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """The variables are the instance's own; the parts of the cost and the limits are the copy's."""
    copy, model = type(p).model_construct(**fields), pyo.ConcreteModel()
    fill_block(p, model)
    weights = {
        name: [*model.component(model.lotproof_names["pieces", name]).values()]
        for name in p.pieces()
    }
    x = copy.values_at(p.variables_in(model), weights)
    return model, copy.all_costs(x), copy.all_limits(x)


def _values(model: Any, parts: dict, limits: dict, p: LotModel, policy: Policy) -> list[float]:
    """At one point, which need not be feasible."""
    for i, variable in enumerate(model.component_data_objects(pyo.Var)):
        value = policy.get(variable.name, 1 + i / 7)
        variable.set_value(value if isinstance(value, (int, float)) else 1, skip_validation=True)
    terms = [*parts.values(), *(each.left - each.right for each in limits.values())]
    try:
        return [pyo.value(term, exception=False) or 0.0 for term in terms]
    except (ArithmeticError, InputError, TypeError, ValueError):
        return [math.nan] * len(terms)


def _part(node: Any, known: dict[int, Part] = {}) -> Part:  # noqa: B006 (it is never changed)
    if not hasattr(node, "is_expression_type"):
        number = Part("number", f"{abs(float(node)):.10g}", 0)
        return _sign("-x", number) if float(node) < 0 else number
    if not node.is_expression_type():
        return known.get(id(node)) or _name(node.getname().replace("[", "_").rstrip("]"))
    args = [_part(each, known) for each in node.args]
    if isinstance(node, Binder):
        inner = dict(zip(map(id, node.symbols), args[2:], strict=True))
        return Part(
            "call", node.getname(), 0, (_part(node.body, inner), _part(node.dummy), *args[:2])
        )
    if node.is_named_expression_type():
        return args[0]
    if isinstance(node, nodes.SumExpression):
        return reduce(_added, args)
    if isinstance(node, relations.InequalityExpression):
        return _sign("<" if node.strict else "<=", *args)
    if isinstance(node, nodes.ProductExpression) and (sign := _unit(args[0])):
        return args[1] if sign > 0 else _sign("-x", args[1])
    if (
        isinstance(node, nodes.ProductExpression)
        and args[0].word == "/"
        and _unit(args[0].parts[0]) > 0
    ):
        return _sign("/", args[1], args[0].parts[1])
    word = next((word for kind, word in _SIGNS if isinstance(node, kind)), None)
    return (
        _sign(word, *args)
        if word
        else Part("call", _CALLS.get(node.getname(), node.getname()), 0, tuple(args))
    )


def _added(total: Part, term: Part) -> Part:
    if term.word == "*" and term.parts[0].word == "-x":
        return _sign("-", total, _sign("*", term.parts[0].parts[0], term.parts[1]))
    return _sign("-", total, term.parts[0]) if term.word == "-x" else _sign("+", total, term)


def _unit(part: Part) -> int:
    """1 or −1 if it is that number, or else 0."""
    if part.kind == "sign" and part.word == "-x":
        return -_unit(part.parts[0])
    return int(part.kind == "number" and part.word == "1")


def _sign(word: str, *parts: Part) -> Part:
    return Part("sign", word, 0, parts)


def _name(word: str) -> Part:
    return Part("name", word, 0)
