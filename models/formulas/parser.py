"""Formulas that users write in instances. They are parsed into a tree, and never executed."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

from ..core.errors import InputError, unknown
from . import functions
from .functions import Term

MAX_LENGTH = 2000
MAX_DEPTH = 100

_ONE_ARGUMENT = (
    "sqrt exp log expm1 log1p exprel ceil floor normal_cdf normal_pdf normal_loss normal_loss2 "
    "worst_case_loss"
)
FUNCTIONS: dict[str, tuple[Callable, int]] = {
    **{name: (getattr(functions, name), 1) for name in _ONE_ARGUMENT.split()},
    "abs": (abs, 1),
    "minimum": (functions.minimum, 2),
    "maximum": (functions.maximum, 2),
    "where": (functions.where, 3),
}
"""By name: the function, and how many arguments it takes."""

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=]=|[-+*/^(),<>−×·÷≤≥])|(?P<space>\s+)"
)
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">="}
_MISWRITTEN = re.compile(r"=\s*[<>]|[<>]\s*=+|=+")
_NO_COMMAS = "write numbers with a decimal point and no commas"
_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda a, b: math.pow(a, b) if _is_number(a) and _is_number(b) else a**b,
    ast.USub: operator.neg,
    ast.UAdd: lambda a: a,
    ast.LtE: operator.le,
    ast.GtE: operator.ge,
    ast.Lt: operator.lt,
    ast.Gt: operator.gt,
    ast.Eq: operator.eq,
}
_SENSES = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=="}
Lookup = Callable[[str], Term]


@lru_cache(maxsize=1024)
def parse(text: str, is_constraint: bool = False) -> "Formula":
    return Formula(text, is_constraint)


class Formula:
    """An expression; or, for a constraint, two of them with `sense` between."""

    def __init__(self, text: str, is_constraint: bool) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"the formula has {len(text):,} characters, beyond the limit of {MAX_LENGTH:,}"
            )
        self.text, self.sense = text.strip(), ""
        self._tokens: list[re.Match] = []
        tree = self._tree()
        self._sides = [tree]
        if is_constraint:
            if not isinstance(tree, ast.Compare) or type(tree.ops[0]) not in _SENSES:
                raise InputError(f'"{self.text}" must compare two sides with <=, >= or ==')
            if len(tree.ops) > 1:
                raise self._fault(
                    tree.comparators[1], "give each comparison a constraint of its own"
                )
            self._sides, self.sense = [tree.left, *tree.comparators], _SENSES[type(tree.ops[0])]
        self._names = [name for side in self._sides for name in self._checked(side, 1)]

    @property
    def names(self) -> set[str]:
        return {self._token(node) for node in self._names}

    def check(self, known: Mapping[str, Any]) -> None:
        """Refuse an unknown name, or a part that has no value. A decision's value is NaN here."""
        for node in self._names:
            if (name := self._token(node)) not in known:
                usable = [key for key, value in known.items() if _is_number(value)]
                raise self._fault(node, unknown("name", name, usable))
            if not _is_number(known[name]):
                lack = "has no value in this instance" if known[name] is None else "is not a number"
                raise self._fault(node, f"{name} {lack}")
        self.sides(known.__getitem__)

    def sides(self, lookup: Lookup) -> list[Term]:
        """The value of the expression, or of each side of the constraint."""
        return [self._value(side, lookup) for side in self._sides]

    def _tree(self) -> ast.expr:
        """Python's parser gets a stand-in three characters wide for each token.

        So a name may be any word, `lambda` too, and a node's column tells its token.
        """
        place, source = 0, ""
        while place < len(self.text):
            if not (token := _TOKEN.match(self.text, place)):
                raise self._stray(place)
            if token.lastgroup != "space":
                self._tokens.append(token)
                stand_in = {"number": "1", "name": "x"}.get(token.lastgroup or "")
                source += (stand_in or _SPELLINGS.get(token[0], token[0])).ljust(3)
            place = token.end()
        if not source:
            raise InputError("the formula is empty")
        self._check_commas()
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(source, mode="eval").body
        except SyntaxError as error:
            column = (error.offset or len(source)) - 1
            if "comma" in error.msg:  # Python points at the first of two terms that adjoin.
                column = 3 * self._adjoining(column // 3)
            cure = "an operator, a term or a bracket is missing or out of place"
            if "never closed" in error.msg or "too many" in error.msg:
                cure = "this bracket is never closed, or is nested too deeply"
            raise self._fault_at(
                self._tokens[min(column // 3, len(self._tokens) - 1)].start(), cure
            ) from None
        except (RecursionError, MemoryError):
            raise InputError("the formula is nested too deeply") from None

    def _stray(self, place: int) -> InputError:
        """The fault of a character that begins no token."""
        for found in _MISWRITTEN.finditer(self.text):
            if found.start() <= place < found.end():
                sign = next((f"{s}=" for s in "<>" if s in found[0]), "==")
                return self._fault_at(found.start(), f'"{found[0]}" is not allowed; write {sign}')
        cure = "use numbers, names, + - * / ^ ( )"
        return self._fault_at(place, f'"{self.text[place]}" is not allowed; {cure}')

    def _check_commas(self) -> None:
        """A comma may only part the arguments of a function, and never begins ,000."""
        in_call = [False]
        for i, token in enumerate(self._tokens):
            if token[0] == "(":
                in_call.append(i > 0 and self._tokens[i - 1].lastgroup == "name")
            elif token[0] == ")" and len(in_call) > 1:
                in_call.pop()
            elif token[0] == ",":
                around = self.text[max(token.start() - 1, 0) : token.end() + 3]
                if re.match(r"\d,0\d" if in_call[-1] else r"\d,\d", around):
                    raise self._fault_at(token.start(), f"this comma is not allowed; {_NO_COMMAS}")
                if not in_call[-1]:
                    cure = "give one formula at a time, and write numbers with no commas"
                    raise self._fault_at(token.start(), f"this comma is not allowed; {cure}")

    def _adjoining(self, start: int) -> int:
        tokens = self._tokens
        ends_term = [token.lastgroup != "sign" or token[0] == ")" for token in tokens]
        later = range(start + 1, len(tokens))
        return next((i for i in later if ends_term[i - 1] and tokens[i].lastgroup != "sign"), start)

    def _checked(self, node: ast.expr, depth: int) -> Iterator[ast.Name]:
        """Refuse all but arithmetic and the public functions. Yields the names that are used."""
        if depth > MAX_DEPTH:
            raise self._fault(node, f"the formula is more than {MAX_DEPTH} operations deep")
        if isinstance(node, ast.Name):
            yield node
        elif isinstance(node, ast.Call):
            self._check_call(node)
        elif isinstance(node, ast.Compare):
            raise self._fault(node, "a comparison belongs in a constraint, or first in where(...)")
        elif not isinstance(node, (ast.Constant, ast.BinOp, ast.UnaryOp)):
            raise self._fault(node, "an operator or a term is missing or out of place")
        for part in self._parts(node):
            yield from self._checked(part, depth + 1)

    def _check_call(self, node: ast.Call) -> None:
        if not isinstance(node.func, ast.Name):
            raise self._fault(node, "write * before the bracket")
        if (name := self._token(node.func)) not in FUNCTIONS:
            name = {"min": "minimum?", "max": "maximum?", "ln": "log?"}.get(name, name)
            if name.endswith("?"):
                raise self._fault(node, f'unknown function; did you mean "{name[:-1]}"?')
            raise self._fault(node, unknown("function", name, FUNCTIONS))
        if len(node.args) != FUNCTIONS[name][1] or node.keywords:
            cure = f"; {_NO_COMMAS}" if re.search(r"\d,\d", self.text) else ""
            raise self._fault(node, f"{name} takes {FUNCTIONS[name][1]} argument(s){cure}")
        if name == "where" and len(getattr(node.args[0], "ops", ())) != 1:
            raise self._fault(node.args[0], "where begins with one comparison, such as a <= b")

    def _parts(self, node: ast.expr) -> list[ast.expr]:
        if isinstance(node, ast.Call):
            first = self._parts(node.args[0]) if self._is_where(node) else node.args[:1]
            return first + node.args[1:]
        if isinstance(node, ast.Compare):
            return [node.left, *node.comparators]
        if isinstance(node, ast.BinOp):
            return [node.left, node.right]
        return [node.operand] if isinstance(node, ast.UnaryOp) else []

    def _is_where(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Call) and self._token(node.func) == "where"

    def _value(self, node: Any, lookup: Lookup) -> Term:
        if isinstance(node, ast.Name):
            value = lookup(self._token(node))
            return float(value) if _is_number(value) else value
        if self._is_where(node):
            test = self._value(node.args[0], lookup)
            if isinstance(test, bool):
                return self._value(node.args[1 if test else 2], lookup)
            cases = [] if _is_number(test) else [self._value(arg, lookup) for arg in node.args[1:]]
            return functions.where(test, *cases) if cases else math.nan
        values = [self._value(part, lookup) for part in self._parts(node)]
        if (
            isinstance(node, ast.BinOp)
            and isinstance(node.op, ast.Div)
            and _is_number(values[1])
            and not values[1]
        ):
            raise self._fault(node.right, "this divisor is 0")
        if any(_is_number(value) and math.isnan(value) for value in values):
            return math.nan
        try:
            value = self._operation(node)(*values)
            if _is_number(value) and math.isinf(value):
                raise OverflowError
        except (ArithmeticError, ValueError) as error:
            lack = "is too large" if isinstance(error, OverflowError) else "has no value"
            raise self._fault(node, f"this part {lack}") from None
        return float(value) if _is_number(value) else value

    def _operation(self, node: Any) -> Callable:
        if isinstance(node, ast.Constant):
            return lambda: float(self._token(node))
        if isinstance(node, ast.Call):
            return FUNCTIONS[self._token(node.func)][0]
        return _OPERATORS[type(node.ops[0] if isinstance(node, ast.Compare) else node.op)]

    def _token(self, node: ast.expr) -> str:
        return self._tokens[node.col_offset // 3][0]

    def _fault(self, node: ast.expr, message: str) -> InputError:
        return self._fault_at(self._tokens[node.col_offset // 3].start(), message)

    def _fault_at(self, place: int, message: str) -> InputError:
        before, after = (" ".join(part.split()) for part in (self.text[:place], self.text[place:]))
        before = ("…" * (len(before) > 25) + before[-25:] + " ").lstrip()
        shown = f"{before}▶{after[:25]}{'…' * (len(after) > 25)}"
        return InputError(f'at character {place + 1}, "{shown}": {message}')


def _is_number(value: Any) -> bool:
    return isinstance(value, (float, Real)) and not isinstance(value, bool)
