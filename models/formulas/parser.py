"""Formulas that users write in instances. They are parsed into a tree, and never executed."""

import ast
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from ..core.errors import InputError, unknown
from .evaluation import (
    BINDERS,
    DISTRIBUTIONS,
    FUNCTIONS,
    Definition,
    Evaluation,
    Lookup,
    Part,
    fault_at,
    is_number,
)
from .functions import Term

MAX_LENGTH = 2000
MAX_DEPTH = 100

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=]=|[-+*/^(),<>−×·÷≤≥])|(?P<space>\s+)"
)
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">="}
_MISWRITTEN = re.compile(r"=\s*[<>]|[<>]\s*=+|=+")
_NO_COMMAS = "write numbers with a decimal point and no commas"
_SIGNS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.USub: "-x",
    ast.UAdd: "+x",
    ast.LtE: "<=",
    ast.GtE: ">=",
    ast.Lt: "<",
    ast.Gt: ">",
    ast.Eq: "==",
}
_SENSES = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=="}
_FORMS = {
    "integral": "integral(f, t, low, high)",
    "sum": "sum(f, j, first, last)",
    "expect": "expect(f, x, uniform(low, high))",
}
_OTHER_NAMES = {"min": "minimum", "max": "maximum", "ln": "log", "summation": "sum"}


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
        sides = [tree]
        if is_constraint:
            if not isinstance(tree, ast.Compare) or type(tree.ops[0]) not in _SENSES:
                raise InputError(f'"{self.text}" must compare two sides with <=, >= or ==')
            if len(tree.ops) > 1:
                raise self._fault(
                    tree.comparators[1], "give each comparison a constraint of its own"
                )
            sides, self.sense = [tree.left, *tree.comparators], _SENSES[type(tree.ops[0])]
        self.parts = [self._part(side, 1) for side in sides]
        """The expression, or the two sides of the constraint."""
        self._uses = [use for part in self.parts for use in _uses(part, frozenset())]
        self.names = {use.word for use in self._uses if use.kind == "name" or not _is_ours(use)}
        """What it takes from outside: neither dummy variables nor lotproof's functions."""

    def __reduce__(self) -> tuple:
        return parse, (self.text, bool(self.sense))

    def check(self, known: Mapping[str, Any]) -> None:
        """Refuse an unknown name, or a part that has no value. A decision's value is NaN here."""
        self.check_names(known)
        self.sides(known.__getitem__)

    def check_names(self, known: Mapping[str, Any]) -> None:
        for use in self._uses:
            if fault := (_name_fault if use.kind == "name" else self._call_fault)(use, known):
                raise fault_at(self.text, use.place, fault)

    def sides(self, lookup: Lookup, precisely: bool = False) -> list[Term]:
        """The value of the expression, or of each side of the constraint."""
        names = {name: lookup(name) for name in self.names}
        return Evaluation(self.text, names, precisely).of(self.parts)

    def _call_fault(self, call: Part, known: Mapping[str, Any]) -> str | None:
        name, own = call.word, [k for k, v in known.items() if isinstance(v, Definition)]
        if name in own and len(call.parts) != (count := len(known[name].arguments)):
            return self._count_fault(name, count)
        if name in own or _is_ours(call):
            return None
        if name in _OTHER_NAMES:
            return f'unknown function; did you mean "{_OTHER_NAMES[name]}"?'
        if name in known:
            return f"{name} takes no arguments; to multiply, write * before the bracket"
        return unknown("function", name, [*FUNCTIONS, *BINDERS, *own])

    def _count_fault(self, name: str, count: int) -> str:
        form = f", as in {_FORMS[name]}" if name in BINDERS else ""
        cure = f"; {_NO_COMMAS}" if re.search(r"\d,\d", self.text) else ""
        return f"{name} takes {count} argument(s){form}{cure}"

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

    def _part(self, node: Any, depth: int, may_be: str = "") -> Part:
        """Refuses all but arithmetic and calls. The node `may_be` a comparison or distribution."""
        if depth > MAX_DEPTH:
            raise self._fault(node, f"the formula is more than {MAX_DEPTH} operations deep")
        token = self._tokens[node.col_offset // 3]
        if isinstance(node, (ast.Name, ast.Constant)):
            return Part(token.lastgroup or "", token[0], token.start())
        if isinstance(node, ast.Call):
            return self._call(node, depth, may_be)
        if isinstance(node, ast.Compare) and may_be != "comparison":
            raise self._fault(node, "a comparison belongs in a constraint, or first in where(...)")
        children = list(ast.iter_child_nodes(node))
        if not (signs := [_SIGNS[type(each)] for each in children if type(each) in _SIGNS]):
            raise self._fault(node, "an operator or a term is missing or out of place")
        parts = (self._part(each, depth + 1) for each in children if isinstance(each, ast.expr))
        return Part("sign", signs[0], token.start(), tuple(parts))

    def _call(self, node: ast.Call, depth: int, may_be: str) -> Part:
        if not isinstance(node.func, ast.Name):
            raise self._fault(node, "write * before the bracket")
        name, arguments, special = self._token(node.func), node.args, {}
        if name in DISTRIBUTIONS and may_be != "distribution":
            raise self._fault(node, f"{name} belongs last in expect(f, x, ...)")
        count = (FUNCTIONS | BINDERS | DISTRIBUTIONS).get(name, (len(arguments),))[0]
        if len(arguments) != count or node.keywords:
            raise self._fault(node, self._count_fault(name, count))
        if name in BINDERS and not isinstance(arguments[1], ast.Name):
            raise self._fault(arguments[1], f"this must be a name, as in {_FORMS[name]}")
        if name == "where":
            if len(getattr(arguments[0], "ops", ())) != 1:
                raise self._fault(arguments[0], "where begins with one comparison, such as a <= b")
            special = {0: "comparison"}
        if name == "expect":
            last = arguments[2]
            if not isinstance(last, ast.Call) or self._token(last.func) not in DISTRIBUTIONS:
                cure = "write uniform(low, high) or triangular(low, mode, high)"
                raise self._fault(last, f"this is no distribution; {cure}")
            special = {2: "distribution"}
        parts = (self._part(x, depth + 1, special.get(i, "")) for i, x in enumerate(arguments))
        return Part("call", name, self._tokens[node.func.col_offset // 3].start(), tuple(parts))

    def _token(self, node: ast.expr) -> str:
        return self._tokens[node.col_offset // 3][0]

    def _fault(self, node: ast.expr, message: str) -> InputError:
        return self._fault_at(self._tokens[node.col_offset // 3].start(), message)

    def _fault_at(self, place: int, message: str) -> InputError:
        return fault_at(self.text, place, message)


def _uses(part: Part, dummies: frozenset[str]) -> Iterator[Part]:
    """The calls, and the names that are no dummy variables."""
    if part.kind == "call" or (part.kind == "name" and part.word not in dummies):
        yield part
    inner = part.parts
    if part.kind == "call" and part.word in BINDERS:
        body, dummy, *rest = part.parts
        yield from _uses(body, dummies | {dummy.word})
        inner = tuple(rest)
    for each in inner:
        yield from _uses(each, dummies)


def _is_ours(call: Part) -> bool:
    return call.word in FUNCTIONS or call.word in BINDERS or call.word in DISTRIBUTIONS


def _name_fault(use: Part, known: Mapping[str, Any]) -> str | None:
    if (name := use.word) not in known:
        return unknown("name", name, [key for key, value in known.items() if is_number(value)])
    if isinstance(value := known[name], Definition):
        return f"{name} needs its argument(s), as in {name}({', '.join(value.arguments)})"
    if is_number(value):
        return None
    return f"{name} {'has no value in this instance' if value is None else 'is not a number'}"
