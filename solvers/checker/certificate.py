"""Reads a certificate. It is untrusted data, so every part is checked for its form and size."""

import json
import math
import re
from collections import ChainMap
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from .functions import FUNCTIONS
from .outcomes import Damaged, Undecided, watch_clock

MOST_BYTES, MOST_ITEMS = 50_000_000, 2_000_000
MOST_DEPTH = 100
Tree = Any
"""A Fraction, a variable's name, or a tuple (operator, *arguments)."""
End = Fraction | float
"""An end of a range. The only floats are ±inf."""

_RELATIONS = ("<=", "<", "==", ">=", ">")
_FRACTION = re.compile(r"-?[0-9]{1,400}/[1-9][0-9]{0,400}")
_ZERO, _HALF, _TWO = Fraction(0), Fraction(1, 2), Fraction(2)
_ARITY = {"-": 2, "/": 2, "^": 2, "where": 3, "floor": 1} | dict.fromkeys(FUNCTIONS, 1)
_ARITY |= {"integral": 4, "sum": 4, "gamma_loss": 3, "poisson_loss": 2}
_SHORTHAND: dict[str, Callable[..., Tree]] = {
    "neg": lambda x: ("-", _ZERO, x),
    "sqrt": lambda x: ("^", x, _HALF),
    "ceil": lambda x: ("-", _ZERO, ("floor", ("-", _ZERO, x))),
    "abs": lambda x: ("where", ("<=", x, _ZERO), ("-", _ZERO, x), x),
    "min": lambda x, y: ("where", ("<=", x, y), x, y),
    "max": lambda x, y: ("where", ("<=", x, y), y, x),
    "log10": lambda x: ("/", ("log", x), ("log", Fraction(10))),
    "tan": lambda x: ("/", ("sin", x), ("cos", x)),
    "sinh": lambda x: ("/", ("-", ("expm1", x), ("expm1", ("-", _ZERO, x))), _TWO),
    "cosh": lambda x: ("/", ("+", ("exp", x), ("exp", ("-", _ZERO, x))), _TWO),
}


class Variable(NamedTuple):
    low: End
    high: End
    integer: bool


class Constraint(NamedTuple):
    relation: Tree
    """("<=", "<" or "==", left, right)."""
    when: str | None
    """If this names a variable, the relation need only hold where that variable is 1."""


class Certificate(NamedTuple):
    """A maximum is read as the minimum of the negation, and "infeasible" as the bound 0 ≥ 1."""

    variables: dict[str, Variable]
    objective: Tree
    constraints: dict[str, Constraint]
    sign: int
    value: Fraction | None
    bound: Fraction
    point: dict[str, Fraction]


def load(path: Any) -> Any:
    """A file's JSON, with its decimals kept exact."""
    with open(path, "rb") as file:
        text = file.read(MOST_BYTES + 1)
    if len(text) > MOST_BYTES or sum(map(text.count, b",[{")) > MOST_ITEMS:
        raise Damaged(
            f"a certificate may have at most {MOST_BYTES:,} bytes and {MOST_ITEMS:,} items"
        )
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_unique)
    except RecursionError:
        raise Damaged("it is nested too deeply to be a certificate") from None
    except (ValueError, ArithmeticError) as error:
        raise Damaged(f"it is not the JSON of a certificate: {error}") from None


def read(data: Any) -> Certificate:
    if number(field(data, "format", object, "the file"), "format") != 1:
        raise Damaged("format must be 1; a later format needs a later checker")
    listed = [_variable(each) for each in field(data, "variables", list, "the file")]
    variables = _unique(listed)
    objective = _tree(field(data, "objective", object, "the file"), variables, "objective")
    rows = [_constraint(each, variables) for each in field(data, "constraints", list, "the file")]
    claim = field(data, "claim", dict, "the file")
    if "infeasible" in claim:
        if len(claim) > 1 or claim["infeasible"] is not True:
            raise Damaged('claim: "infeasible" must be true, and stand alone')
        objective = ("*", _ZERO, objective)  # Where it has no value, no point is feasible.
        return Certificate(variables, objective, _unique(rows), 1, None, Fraction(1), {})
    if not (sign := {"min": 1, "max": -1}.get(field(claim, "sense", str, "claim"))):
        raise Damaged('claim: sense must be "min" or "max"')
    value, bound = (sign * number(claim.get(key), f"claim: {key}") for key in ("value", "bound"))
    given = field(claim, "point", dict, "claim")
    point = {name: number(given.get(name), f"claim: point: {name}") for name in variables}
    objective = ("*", Fraction(sign), objective)
    return Certificate(variables, objective, _unique(rows), sign, value, bound, point)


def field(table: Any, key: str, kind: type, place: str, default: Any = None) -> Any:
    found = table.get(key, default) if isinstance(table, dict) else None
    if found is None or not isinstance(found, kind):
        kinds = {list: "a list", dict: "an object", str: "text", bool: "true or false"}
        raise Damaged(f'{place} must have "{key}", as {kinds.get(kind, "a value")}')
    return found


def number(given: Any, place: str) -> Fraction:
    """A JSON number, read as the decimal that it shows, or the text "p/q"."""
    watch_clock()
    if isinstance(given, str) and _FRACTION.fullmatch(given):
        return Fraction(given)
    if isinstance(given, (int, float, Decimal)) and not isinstance(given, bool):
        exact = Decimal(repr(given) if isinstance(given, float) else given)
        if exact.is_finite() and abs(exact.adjusted()) <= 400 and len(str(exact)) <= 400:
            return Fraction(exact)
    raise Damaged(f'{place} must be a number of at most 400 digits, or a fraction like "1/3"')


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, each in pairs:
        if name in table:
            raise Damaged(f'the name "{name}" is used twice')
        table[name] = each
    return table


def _variable(given: Any) -> tuple[str, Variable]:
    if _FRACTION.fullmatch(name := field(given, "name", str, "each variable")):
        raise Damaged(f'the variable "{name}" has a number for a name')
    low, high = (
        endless if given.get(key) is None else number(given[key], f"{name}: {key}")
        for key, endless in (("low", -math.inf), ("high", math.inf))
    )
    return name, Variable(low, high, field(given, "integer", bool, name))


def _constraint(given: Any, variables: dict) -> tuple[str, Constraint]:
    name = field(given, "name", str, "each constraint")
    when = field(given, "when", str, name) if "when" in given else None
    if when is not None and when not in variables:
        raise Damaged(f'{name}: "when" must name a variable')
    return name, Constraint(_relation(given.get("holds"), variables, name, 0), when)


def _relation(given: Any, names: Any, place: str, depth: int) -> Tree:
    if not (isinstance(given, list) and len(given) == 3 and given[0] in _RELATIONS):
        raise Damaged(f'{place}: a comparison must look like ["<=", left, right]')
    left, right = (_tree(side, names, place, depth + 1) for side in given[1:])
    return (given[0].replace(">", "<"), right, left) if ">" in given[0] else (given[0], left, right)


def _tree(given: Any, names: Any, place: str, depth: int = 0) -> Tree:
    if depth > MOST_DEPTH:
        raise Damaged(f"{place} is nested more than {MOST_DEPTH} deep")
    if isinstance(given, str) and not _FRACTION.fullmatch(given):
        if given not in names:
            raise Damaged(f'{place}: "{given}" is not among the variables')
        return given
    if not isinstance(given, list):
        return number(given, f"{place}: each constant")
    if not given or not isinstance(operator := given[0], str):
        raise Damaged(f'{place}: an expression must begin with its operator, like ["+", "x", 1]')
    if not (operator in ("+", "*") or operator in _ARITY or operator in _SHORTHAND):
        raise Undecided(f'the checker does not know the function "{operator}", in {place}')
    shorthand = _SHORTHAND.get(operator)
    arity = shorthand.__code__.co_argcount if shorthand else _ARITY.get(operator, len(given) - 1)
    if len(given) - 1 != arity:
        raise Damaged(f'{place}: "{operator}" takes {arity} argument(s)')
    if operator in ("integral", "sum"):
        if not isinstance(name := given[2], str) or name in names or _FRACTION.fullmatch(name):
            raise Damaged(f'{place}: the variable of "{operator}" needs a name of its own')
        body = _tree(given[1], ChainMap({name: None}, names), place, depth + 1)
        return operator, body, name, *(_tree(end, names, place, depth + 1) for end in given[3:])
    arguments = [
        (_relation if (operator, i) == ("where", 0) else _tree)(each, names, place, depth + 1)
        for i, each in enumerate(given[1:])
    ]
    return shorthand(*arguments) if shorthand else (operator, *arguments)
