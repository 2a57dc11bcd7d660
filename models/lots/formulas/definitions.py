"""The named formulas of a model that is stated in its file."""

import re
from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.fields import Term
from ...formulas.evaluation import BINDERS, DISTRIBUTIONS, FUNCTIONS, Definition, Lookup, Part
from ...formulas.parser import NAME, Formula, parse

MAX_SIZE = 10_000
_HEAD = re.compile(rf"({NAME.pattern})\s*(?:\(\s*({NAME.pattern}(?:\s*,\s*{NAME.pattern})*)\s*\))?")


class _Entry(NamedTuple):
    key: str
    arguments: tuple[str, ...]
    formula: Formula

    @property
    def names(self) -> set[str]:
        return self.formula.names - {*self.arguments}


class Definitions:
    def __init__(self, table: Mapping[str, str]) -> None:
        self.entries: dict[str, _Entry] = {}
        for key, text in table.items():
            try:
                name, arguments = self._head(key)
                self.entries[name] = _Entry(key, arguments, parse(text))
            except InputError as error:
                raise error.at(f"definitions.{key}") from None
        self.plain = [name for name, entry in self.entries.items() if not entry.arguments]
        """Those that take no arguments."""
        needs = {k: sorted(entry.names & self.entries.keys()) for k, entry in self.entries.items()}
        try:
            self.order = [*TopologicalSorter(needs).static_order()]
        except CycleError as error:
            circle = error.args[1][::-1]
            raise InputError(
                f"definitions.{self.entries[circle[0]].key}: these definitions go in a circle: "
                f"{' uses '.join(circle)}; write one of them without the next"
            ) from None
        self._sizes: dict[str, int] = {}

    def lookup(self, given: Lookup, precisely: bool = False) -> Lookup:
        """What each name stands for, where `given` knows all but the definitions."""
        known: dict[str, Any] = {}

        def value(name: str) -> Any:
            if name not in known:
                entry = self.entries.get(name)
                if entry is None:
                    known[name] = given(name)
                else:
                    function = _as_function(entry, value, precisely)
                    known[name] = (
                        Definition(entry.arguments, function) if entry.arguments else function()
                    )
            return known[name]

        return value

    def needed_by(self, formula: Formula) -> set[str]:
        """The names that a formula uses, itself or through definitions."""
        names = set(formula.names)
        for name in reversed(self.order):
            names |= self.entries[name].names if name in names else set()
        return names

    def check(self, known: Mapping[str, Any]) -> None:
        for name in self.order:
            key, arguments, formula = self.entries[name]
            try:
                formula.check_names({**known, **dict.fromkeys(arguments, 0.0)})
                self._sizes[name] = self.check_size(formula, arguments)
            except InputError as error:
                raise error.at(f"definitions.{key}") from None

    def check_size(self, formula: Formula, arguments: tuple[str, ...] = ()) -> int:
        """Its number of operations, once the definitions are written out."""
        return sum(self._size(part, dict.fromkeys(arguments, 1)) for part in formula.parts)

    def _size(self, part: Part, arguments: Mapping[str, int]) -> int:
        if part.kind == "name":
            return arguments.get(part.word) or self._sizes.get(part.word, 1)
        sizes = [self._size(each, arguments) for each in part.parts]
        total = 1 + sum(sizes)
        if part.kind == "call" and (entry := self.entries.get(part.word)) and entry.arguments:
            own = dict(zip(entry.arguments, sizes, strict=True))
            total += self._size(entry.formula.parts[0], own)
        if total > MAX_SIZE:
            raise InputError(
                f"with its definitions written out, the formula has more than {MAX_SIZE:,} "
                "operations, which is the limit; simplify it"
            )
        return total

    def _head(self, key: str) -> tuple[str, tuple[str, ...]]:
        if not (head := _HEAD.fullmatch(key.strip())):
            raise InputError('write a name, or a name with its arguments such as "I(t)"')
        name, arguments = head[1], tuple(NAME.findall(head[2] or ""))
        if name in self.entries:
            raise InputError(f"{name} is defined twice; rename one")
        if arguments and name in FUNCTIONS | BINDERS | DISTRIBUTIONS:
            raise InputError(f"{name} is one of lotproof's functions; rename it")
        if len({*arguments}) < len(arguments):
            raise InputError("two arguments have the same name; rename one")
        return name, arguments


def _as_function(entry: _Entry, lookup: Lookup, precisely: bool) -> Callable[..., Term]:
    def function(*values: Term) -> Term:
        own = dict(zip(entry.arguments, values, strict=True))
        names = {name: own[name] if name in own else lookup(name) for name in entry.formula.names}
        try:
            return entry.formula.sides(names.__getitem__, precisely)[0]
        except InputError as error:
            raise error.at(f"definitions.{entry.key}") from None

    return function
