"""The three tables of formulas by which an instance changes its model."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...core.base import Model
from ...core.errors import InputError
from ...core.fields import Number, is_option, option
from ...formulas.parser import FUNCTIONS, NAME, Formula, parse

MAX_FORMULAS = 100


def _as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


FormulaText = Annotated[str, BeforeValidator(_as_text)]
Formulas = Annotated[dict[str, FormulaText], Field(max_length=MAX_FORMULAS)]


class Changeable(Model):
    constants: dict[str, Number] = option("", "numbers that formulas may name", None, default={})
    constraints: Formulas = option("", "formulas with <=, >= or ==, by name", None, default={})
    added_costs: Formulas = option("", "formulas added to the cost, by name", None, default={})

    @property
    def has_formulas(self) -> bool:
        return bool(self.table("constraints") or self.table("added_costs"))

    def table(self, name: str) -> dict[str, Any]:
        """One of the three; or nothing, if a subclass has a parameter of that name."""
        value = self.__dict__.get(name)
        return value if value and is_option(type(self).model_fields[name]) else {}

    def each_formula(self, table: str, action: Callable[[Formula], Any]) -> dict[str, Any]:
        """What `action` gives for each formula of a table. An error names the formula."""
        found = {}
        for name, text in self.table(table).items():
            try:
                found[name] = action(parse(text, table == "constraints"))
            except InputError as error:
                raise error.at(f"{table}.{name}") from None
        return found

    def names_in_formulas(self) -> set[str]:
        tables = (self.each_formula(t, lambda f: f.names) for t in ("constraints", "added_costs"))
        return set().union(*(names for table in tables for names in table.values()))

    def check_changes(self, changes: Mapping[str, Any]) -> None:
        for key in changes:
            table, _, name = str(key).partition(".")
            if table != "constants" or name not in self.table(table):
                continue
            if name not in (used := self.names_in_formulas()):
                near = get_close_matches(name, used & self.table(table).keys(), n=1)
                cure = f'did you mean "{near[0]}"?' if near else "check its spelling, or omit it"
                raise InputError(f"{key}: no formula names that constant; {cure}")

    def check_constants(self, taken: Mapping[str, Any]) -> None:
        for name in self.table("constants"):
            if not NAME.fullmatch(name):
                raise InputError(f"constants.{name}: a name is letters, digits and _; rename it")
            if name in taken or name in FUNCTIONS:
                raise InputError(f"constants.{name}: the model already uses that name; rename it")
