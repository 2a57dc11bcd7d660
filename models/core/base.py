"""What every model provides. A model is a class, and its objects are the instances."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError
from pydantic.fields import FieldInfo

from .errors import InputError, unknown
from .fields import Term, is_option
from .messages import explain
from .ranges import Recipe

if TYPE_CHECKING:
    from .final import Edits, FinalModel

Policy = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Priced:
    """A feasible policy with its derived quantities, and its cost by part."""

    policy: Policy
    components: dict[str, float]
    ledger: dict[str, Any] | None = None
    total: float | None = None
    """If it has been added up more precisely than the parts can be."""

    @property
    def cost(self) -> float:
        return sum(self.components.values()) if self.total is None else self.total


IMPLIED = "rows that follow from the others, and only tighten the relaxation"
"""The `doc` of such a Pyomo component."""

FORMULA_TABLES = ("constants", "constraints", "added_costs")


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with some values replaced. A dotted key reaches into a table; there, None deletes."""
    changed = dict(data)
    for key, value in sorted(changes.items(), key=lambda pair: "." in str(pair[0])):
        table, dot, rest = str(key).partition(".")
        if not dot:
            changed[key] = value
            continue
        if not isinstance(inner := changed.get(table) or {}, Mapping) or rest.count(".") > 8:
            raise InputError(f'"{key[:60]}" cannot be set, as {table} is not such a table')
        if value is None and "." not in rest and rest not in inner:
            fault = unknown("entry", rest, inner) if inner else f"there is nothing in {table}"
            raise InputError(f"{key[:60]} cannot be removed: {fault}")
        inner = (
            {**inner, rest: value}
            if table in FORMULA_TABLES
            else with_changes(inner, {rest: value})
        )
        changed[table] = {name: each for name, each in inner.items() if each is not None}
    return changed


class SearchedRange(NamedTuple):
    name: str
    variable: Any
    edges: list[tuple[float, float]]
    """Each bound of the search that is not the model's, with the model's own beyond it."""

    @property
    def edge_reached(self) -> tuple[float, float] | None:
        for edge, own in () if self.variable.fixed else self.edges:
            if abs(self.variable.value - edge) <= 0.01 * min(abs(edge), abs(edge - own)):
                return edge, own
        return None

    def described(self, digits: int) -> str:
        low, high = ("any" if end is None else f"{end:.{digits}g}" for end in self.variable.bounds)
        return f"{self.name} {low} to {high}"


@dataclass(frozen=True)
class Coverage:
    """What a search of some built blocks covers."""

    gaps: list[str] = field(default_factory=list)
    """Which policies it may lack. With any of these there is no bound."""
    warnings: list[str] = field(default_factory=list)
    conditions: list[tuple[Any, Any]] = field(default_factory=list)
    """Binaries, each with an inequality that holds exactly where it is 1."""
    ranges: list[SearchedRange] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    """The theorems by which a block that lacks some policies still holds a best one."""

    @classmethod
    def of(cls, parts: list["Coverage"]) -> "Coverage":
        gaps, warnings, conditions, ranges, theorems = (
            [item for part in parts for item in getattr(part, each.name)] for each in fields(cls)
        )
        gaps, warnings, theorems = ([*dict.fromkeys(x)] for x in (gaps, warnings, theorems))
        return cls(gaps, warnings, conditions, ranges, theorems)


def is_built_in(model_or_heuristic: object) -> bool:
    """A function that `exec` has made, as in a doctest, may have no module."""
    return (getattr(model_or_heuristic, "__module__", None) or "").startswith("lotproof.")


class Record(BaseModel):
    """Checked data that cannot change."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Model(Record):
    """The parameters of one instance, as attributes, and the model's cost function."""

    model: ClassVar[str]
    """The name that instance files give."""
    title: ClassVar[str] = ""
    parties: ClassVar[dict[str, tuple[str, ...]]] = {}
    """The cost parts that each party pays, if there are two."""
    random_instances: ClassVar[Recipe | None] = None
    """The ranges of the generator; by default a tenth to ten times each example."""

    sense: ClassVar[str] = "min"
    """It is "max" if the objective is a profit."""

    name: str = "instance"
    _input_warnings: tuple[str, ...] = PrivateAttr(())

    def __eq__(self, other: object) -> bool:
        """Warnings about the file that an instance came from do not count."""
        if not isinstance(other, Model) or type(other) is not type(self):
            return NotImplemented
        return self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((type(self), repr(self.to_dict())))

    @classmethod
    def checked(cls, data: Mapping[str, Any]) -> Self:
        """An instance from its parameters, or an InputError that lists every fault."""
        try:
            instance = cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error, cls)) from None
        except TypeError:
            if not (lacking := ", ".join(sorted(cls.__abstractmethods__))):
                raise
            raise InputError(f"the class {cls.__name__} lacks {lacking}; define each") from None
        instance._check_formulas()
        return instance

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        """The model's own parameters, options last: not its name, nor the tables of formulas."""
        return {
            name: info
            for name, info in sorted(cls.model_fields.items(), key=lambda pair: is_option(pair[1]))
            if name != "name" and not (name in FORMULA_TABLES and is_option(info))
        }

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters as plain data, with their defaults; but an option only if it is used."""
        data = self.model_dump(mode="json", exclude={"name"}, exclude_none=True)
        for name, default in _options_of(type(self)):
            if name in data and (value := data.pop(name)) != default:
                data[name] = value
        return data

    @property
    def sign(self) -> int:
        """What turns the objective into a cost."""
        return -1 if self.sense == "max" else 1

    @property
    def has_formulas(self) -> bool:
        return False

    @property
    def input_warnings(self) -> tuple[str, ...]:
        """What was assumed when this instance was read. Each of its results repeats these."""
        # Pydantic's own look-up would take a tenth of the time of `reduced`.
        return (self.__pydantic_private__ or {}).get("_input_warnings", ())

    def with_input_warnings(self, warnings: Iterable[str]) -> Self:
        if not (warnings := tuple(warnings)):
            return self
        noted = self.__copy__()
        noted._input_warnings = tuple(dict.fromkeys((*self.input_warnings, *warnings)))
        return noted

    def to_dict(self) -> dict[str, Any]:
        """The content of this instance's file."""
        return {"model": self.model, "name": self.name, **self.parameters}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some parameters changed. None restores a default."""
        data = with_changes({"name": self.name, **self.parameters}, changes)
        changed = self.checked({key: value for key, value in data.items() if value is not None})
        return changed.with_input_warnings(self.input_warnings)

    def check_changes(self, changes: Mapping[str, Any]) -> None:
        """Refuse any of the changes that made this instance, if it can have no effect."""

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # Pydantic's own copy would skip the checks and keep values cached from the old parameters.
        return self.replace(**(update or {}))

    @abstractmethod
    def formulate(self) -> Any:
        """A Pyomo ConcreteModel whose objective `cost` is the sum of `cost_parts`."""

    @abstractmethod
    def policy_in(self, model: Any) -> Policy:
        """The policy that the variables of a formulated model hold."""

    def policies_in(self, model: Any) -> Iterator[Policy]:
        """The policies that a solver's point may stand for, the tidiest first."""
        yield self.policy_in(model)

    @abstractmethod
    def price(self, policy: Mapping[str, Any]) -> Priced:
        """Price a policy. Raises InputError if it is malformed, or else InfeasiblePolicy."""

    def assignments(self, model: Any, policy: Mapping[str, Any]) -> list[tuple[Any, float]]:
        """The decisions of a formulated model, each with its value under a policy."""
        raise InputError(f"{self.model} cannot put a policy into its Pyomo model")

    def hold(self, model: Any, policy: Mapping[str, Any], edits: "Edits") -> None:
        """Fix a formulated model at a policy. Its own rows and bounds are to judge that."""
        for variable, value in self.assignments(model, policy):
            edits.fix(variable, value)

    def cover(self, block: Any, final: "FinalModel") -> Coverage:
        """Make a search of `final` cover all the policies of a block, or say what it lacks."""
        return Coverage(gaps=self.coverage(final.is_users or not is_built_in(type(self))))

    def at_bounds(self, policy: Policy) -> list[str]:
        """The decisions that sit on a limit of their own."""
        return []

    def policy_keys(self) -> list[str]:
        """What the columns of a table of policies may be."""
        return ["runs"]

    def limits_in(self, model: Any) -> dict[str, Any]:
        """A formulated model's named constraints, by the names that the instance gives them."""
        return {}

    def searched_ranges(self, model: Any) -> list[SearchedRange]:
        """The decisions of a formulated model that have a bound which is not the model's own."""
        return []

    def coverage(self, changed: bool) -> list[str]:
        """Which policies an answer covers, if the Pyomo model may lack a better one.

        `changed` is true for a variant, and for a built model that the user may have changed.
        """
        return []

    def overloaded(self) -> str | None:
        """Why no policy is feasible, if there is a plain reason."""
        return None

    def shares(self, parts: Mapping[str, float]) -> dict[str, float] | None:
        """What each party pays of some cost parts, if there are two."""
        if not self.parties:
            return None
        shares = {
            party: sum(parts.get(name, 0.0) for name in names)
            for party, names in self.parties.items()
        }
        paid = {name for names in self.parties.values() for name in names}
        others = [cost for name, cost in parts.items() if name not in paid]
        return shares | {"unassigned": sum(others)} if others else shares

    def unavoidable_cost(self) -> float:
        """The part of the cost that no decision can change."""
        return 0.0

    def meets_formulas_exactly(self, policy: Policy) -> bool:
        """Whether a policy keeps with no tolerance to the limits that formulas state. A Pyomo
        model cannot always tell, as it holds a bound such as √3 in double precision."""
        return True

    def remarks(self, optimum: Policy) -> list[str]:
        """What a reader should know about an optimal policy."""
        return []

    def _check_formulas(self) -> None:
        """This runs last, as it needs parameters that have passed all the other checks."""

    def with_objective(self, model: Any, parts: dict[str, Term]) -> Any:
        """Give a Pyomo model its `cost_parts` and its objective `cost`, and return it."""
        import pyomo.environ as pyo

        model.cost_parts = pyo.Expression(pyo.Any)
        for name, term in parts.items():
            model.cost_parts[name] = term
        model.cost = pyo.Objective(expr=sum(model.cost_parts.values()), sense=self.sign)
        model.lotproof_instance = model.lotproof_owner = self
        model.lotproof_variables = {each.name for each in model.component_objects(pyo.Var)}
        return model


@cache
def _options_of(model: type[Model]) -> list[tuple[str, Any]]:
    infos = model.model_fields.items()
    return [(name, f.get_default(call_default_factory=True)) for name, f in infos if is_option(f)]
