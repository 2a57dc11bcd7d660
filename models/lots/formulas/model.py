"""A model that is stated wholly in its instance file, as a paper prints it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field
from pydantic.fields import FieldInfo

from ...core.base import Policy
from ...core.decisions import Decision
from ...core.errors import InputError, unknown
from ...core.fields import Term
from ...core.registry import register_model
from ...formulas.evaluation import Definition, Divergent, Lookup
from ...formulas.functions import is_numeric, operand
from ...formulas.parser import NAME, Formula, parse
from ...formulas.precise import Precise
from ..base.changeable import MAX_FORMULAS
from ..base.changeable import Formulas as Table
from ..base.limits import Limit
from ..base.lot import LotModel, Values
from .definitions import Definitions
from .ranges import Limits

_KEYS = (
    *("name", "title", "constants", "decisions", "definitions", "costs", "profits"),
    *("constraints", "added_costs", "rules"),
)
"""Those of a file, in the order in which one is written."""
_TRIALS = 8


def _table(key: str, meaning: str, example: Any, default: Any = ...) -> Any:
    """`key` is its name in a file. A method of every model may already have that name."""
    return Field(default, alias=key, description=meaning, examples=[example])


@register_model
class Formulas(LotModel):
    model = "formulas"
    title = "Any model with numeric decisions, stated in its file by formulas"

    own_title: str | None = _table("title", "what the model is", None, None)
    ranges: Annotated[dict[str, Limits], Field(min_length=1, max_length=MAX_FORMULAS)] = _table(
        "decisions", "for each: `low` or `above`, `high`, `integer`", {"Q": {"above": 0}}
    )
    definitions: Table | None = _table(
        "definitions", 'named formulas, in any order; "I(t)" takes arguments', None, None
    )
    cost_parts: Table | None = _table(
        "costs", "the parts of the cost, which is minimised", {"total": "5000 / Q + Q"}, None
    )
    profit_parts: Table | None = _table(
        "profits", "or the parts of the profit, which is maximised", None, None
    )
    rules: Annotated[dict[str, Table], Field(max_length=MAX_FORMULAS)] | None = _table(
        "rules", "heuristics by name, each with a formula for each decision", None, None
    )

    # The file's tables.

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        own = {field.alias or name: field for name, field in super().parameter_fields().items()}
        return {"constants": cls.model_fields["constants"], **own}

    @classmethod
    def checked(cls, data: Mapping[str, Any]) -> Self:
        """A key that names a constant is short for constants.NAME."""
        data = {key: value for key, value in data.items() if value is not None}
        if isinstance(constants := data.get("constants"), Mapping):
            short = {key: data.pop(key) for key in [*data] if key in constants and key not in _KEYS}
            data["constants"] = {**constants, **short}
            for key in (key for key in data if key not in _KEYS):
                if key in (data.get("decisions") or ()):
                    cure = f'fix it with --constraint "{key} == {data[key]}"'
                    raise InputError(f"{key} is a decision, not a constant; {cure}")
                raise InputError(unknown("key", key, [*constants, *_KEYS]))
        return super().checked(data)

    @property
    def parameters(self) -> dict[str, Any]:
        data = self.model_dump(mode="json", exclude={"name"}, exclude_none=True, by_alias=True)
        return {key: data[key] for key in _KEYS if data.get(key)}

    @property
    def sense(self) -> str:  # type: ignore[override]
        return "max" if self.profit_parts else "min"

    @property
    def has_formulas(self) -> bool:
        return True

    def table(self, name: str) -> dict[str, Any]:
        own = {"costs": self.cost_parts, "profits": self.profit_parts}
        own |= {f"rules.{rule}": table for rule, table in (self.rules or {}).items()}
        return own[name] or {} if name in own else super().table(name)

    @cached_property
    def _definitions(self) -> Definitions:
        return Definitions(self.definitions or {})

    @cached_property
    def _decisions(self) -> dict[str, Decision]:
        def value_of(key: str, text: str) -> float:
            for name in self._decisions_in(text):
                raise InputError(f"{key} uses the decision {name}; write that as a constraint")
            return self._value(text, {})

        found = {}
        for name, limits in self.ranges.items():
            with _at(f"decisions.{name}"):
                found[name] = limits.decision(value_of)
        return found

    # The model.

    def decisions(self) -> Mapping[str, Any]:
        return self._decisions

    def costs(self, x: Any) -> dict[str, Term]:
        table, lookup = "profits" if self.profit_parts else "costs", self.lookup(x)
        return self._stated(
            x, table, lambda: self.each_formula(table, lambda f: f.sides(lookup)[0])
        )

    def all_costs(self, x: Values) -> dict[str, Term]:
        return self._stated(x, "added_costs", partial(super().all_costs, x))

    def derived(self, x: Any) -> dict[str, Term]:
        names = self._definitions.plain
        return self._stated(x, "definitions", lambda: {k: self.lookup(x)(k) for k in names})

    def lookup(self, x: Values) -> Lookup:
        """Constants are Precise, unless the decisions are floats or arrays."""
        given = vars(x)
        if "the lookup" not in given:
            number = float if all(is_numeric(given[name]) for name in self.ranges) else Precise
            given["the lookup"] = self._definitions.lookup(
                lambda name: given[name] if name in self.ranges else number(self.constants[name]),
                precisely=number is Precise,
            )
        return given["the lookup"]

    def all_limits(self, x: Values) -> dict[str, Any]:
        return self._stated(x, "constraints", partial(super().all_limits, x))

    def meets_formulas_exactly(self, policy: Policy) -> bool:
        return super().meets_formulas_exactly(policy) and all(
            (self._precise(text, {}) - policy[name]) * (-1 if key == "high" else 1) <= 0
            for name, limits in self.ranges.items()
            for key, text in limits.formulas.items()
        )

    def remarks(self, optimum: Policy) -> list[str]:
        return self.remarks_on_limits(optimum)

    def heuristics(self) -> dict[str, Callable[[Any], Policy]]:
        def heuristic(rule: str) -> Callable[[Any], Policy]:
            return lambda instance: instance.policy_by(rule)

        return {rule: heuristic(rule) for rule in self.rules or {}}

    def policy_by(self, rule: str) -> Policy:
        """The decisions that one of `rules` gives."""
        policy: Policy = {}
        for name, text in self.table(f"rules.{rule}").items():
            with _at(f"rules.{rule}.{name}"):
                policy[name] = self._value(text, policy)
        return policy

    def _value(self, text: str, policy: Policy) -> float:
        return float(self._precise(text, policy))

    def _precise(self, text: str, policy: Policy) -> Precise:
        """The value of a formula that uses only the decisions in `policy`."""
        known = self.constants | policy
        lookup = self._definitions.lookup(lambda k: Precise(known[k]), precisely=True)
        return Precise(parse(text).sides(lookup, precisely=True)[0])

    def _decisions_in(self, text: str) -> list[str]:
        return sorted(self._definitions.needed_by(parse(text)) & self.ranges.keys())

    def _stated(self, x: Values, table: str, formulas: Callable[[], dict]) -> dict[str, Any]:
        """A table's values. For a Pyomo model they state each integral, even a constant one."""
        if all(isinstance(vars(x)[name], (Real, Precise, np.ndarray)) for name in self.ranges):
            return formulas()
        from ...formulas.nodes import keeping_integrals, mark

        def stated(value: Any, key: str) -> Any:
            if isinstance(value, Limit):
                return value._replace(left=stated(value.left, key), right=stated(value.right, key))
            mark(value, f"{table}.{key}")
            return operand(value)

        with keeping_integrals():
            return {key: stated(value, key) for key, value in formulas().items()}

    # Names and checks.

    def policy_keys(self) -> list[str]:
        return [*self.ranges, *self._definitions.plain]

    def known_names(self) -> dict[str, Any]:
        given = self.constants | dict.fromkeys(self.ranges, math.nan)
        lookup = self._definitions.lookup(given.__getitem__)
        return given | {name: lookup(name) for name in self._definitions.order}

    def names_in_formulas(self) -> set[str]:
        formulas = [entry.formula for entry in self._definitions.entries.values()]
        return set().union(*(each.names for each in [*formulas, *self._formulas().values()]))

    def check_changes(self, changes: Mapping[str, Any]) -> None:
        super().check_changes({self.full_key(key): value for key, value in changes.items()})

    def full_key(self, key: str) -> str:
        return f"constants.{key}" if key in self.constants and key not in _KEYS else key

    def _formulas(self) -> dict[str, Formula]:
        """All but the definitions, by their places in the file."""
        tables = ["costs", "profits", "constraints", "added_costs"]
        tables += [f"rules.{rule}" for rule in self.rules or {}]
        found = {
            f"{table}.{name}": formula
            for table in tables
            for name, formula in self.each_formula(table, lambda formula: formula).items()
        }
        for name, limits in self.ranges.items():
            for key, text in limits.formulas.items():
                with _at(place := f"decisions.{name}.{key}"):
                    found[place] = parse(text)
        return found

    def _check_formulas(self) -> None:
        if bool(self.cost_parts) == bool(self.profit_parts):
            raise InputError("the objective needs one table of parts: either [costs] or [profits]")
        for name in self.added_costs.keys() & (self.cost_parts or self.profit_parts or {}).keys():
            raise InputError(f"added_costs.{name}: the model already uses that name; rename it")
        names, formulas = self._checked_names(), self._formulas()
        try:
            self._definitions.check(names)
            for place, formula in formulas.items():
                with _at(place):
                    formula.check_names(names)
                    self._definitions.check_size(formula)
            known = self.known_names()
            for place, formula in formulas.items():
                if not place.startswith("rules."):  # A rule may fail on some instances.
                    with _at(place):
                        formula.check(known)
            self._check_rules()
            self._check_integrals()
        except RecursionError:
            raise InputError("definitions: they are nested too deeply; write some out") from None

    def _checked_names(self) -> dict[str, Any]:
        """A stand-in for the value of each name."""
        names: dict[str, Any] = {}
        entries = self._definitions.entries
        for table, own in (
            ("constants", self.constants),
            ("decisions", self.ranges),
            ("definitions", entries),
        ):
            for name in own:
                if not NAME.fullmatch(name):
                    raise InputError(f"{table}.{name}: a name is letters, digits and _; rename it")
                if name in names:
                    raise InputError(f"{table}.{name}: that name is already in use; rename one")
                names[name] = 0.0
        return names | {
            k: Definition(e.arguments, float) for k, e in entries.items() if e.arguments
        }

    def _check_rules(self) -> None:
        needed = [name for name, each in self.decisions().items() if each.low != each.high]
        for rule, table in (self.rules or {}).items():
            if rule in ("exact", "reduced") or ":" in rule:
                raise InputError(f"rules.{rule}: a method cannot have that name; rename it")
            for i, (name, text) in enumerate(table.items()):
                if name not in self.ranges:
                    raise InputError(f"rules.{rule}: {unknown('decision', name, self.ranges)}")
                for later in (k for k in self._decisions_in(text) if k not in [*table][:i]):
                    raise InputError(
                        f"rules.{rule}.{name}: it needs the decision {later}; give that one first"
                    )
            for name in (name for name in needed if name not in table):
                raise InputError(f"rules.{rule}: {name} is missing; give a formula for it")

    def _check_integrals(self) -> None:
        """Refuse an integral that has no value for any of some policies spread over the ranges."""
        faults = set()
        for trial in range(1, _TRIALS + 1):
            policy = {
                name: _within(decision, trial * math.sqrt(2 + 3 * i) % 1)
                for i, (name, decision) in enumerate(self.decisions().items())
            }
            x = self.values_at(policy)
            try:
                self.all_costs(x), self.all_limits(x)
            except Divergent as error:
                faults.add(str(error))
            except InputError:
                return
            else:
                return
        if len(faults) == 1:
            raise InputError(faults.pop())


def _within(decision: Decision, share: float) -> float:
    """A value in the range. Most shares give one near its lower end, or near 0."""
    low, high = decision.bounds
    start = low if math.isfinite(decision.low) else min(0.0, high - 1)
    value = start + min(high - start, 100.0) * share**4
    return math.ceil(value) if decision.integer else value


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.at(place) from None
