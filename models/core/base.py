"""What every model provides. A model is a class, and its objects are the instances."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import InputError
from .functions import Term
from .messages import explain
from .ranges import Recipe

Policy = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Priced:
    """A feasible policy with its derived quantities, and its cost by part."""

    policy: Policy
    components: dict[str, float]
    ledger: dict[str, Any] | None = None

    @property
    def cost(self) -> float:
        return sum(self.components.values())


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

    name: str = "instance"

    @classmethod
    def checked(cls, data: Mapping[str, Any]) -> Self:
        """An instance from its parameters, or an InputError that lists every fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error, cls)) from None

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters as plain data, defaults included."""
        return self.model_dump(mode="json", exclude={"name"}, exclude_none=True)

    def to_dict(self) -> dict[str, Any]:
        """The content of this instance's file."""
        return {"model": self.model, "name": self.name, **self.parameters}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some parameters changed. None restores a default."""
        data = {"name": self.name, **self.parameters, **changes}
        return self.checked({key: value for key, value in data.items() if value is not None})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # Pydantic's own copy would skip the checks and keep values cached from the old parameters.
        return self.replace(**(update or {}))

    @abstractmethod
    def formulate(self) -> Any:
        """A Pyomo ConcreteModel whose objective `cost` is the sum of `cost_parts`."""

    @abstractmethod
    def policy_in(self, model: Any) -> Policy:
        """The policy that the variables of a formulated model hold."""

    @abstractmethod
    def price(self, policy: Mapping[str, Any]) -> Priced:
        """Price a policy. Raises InputError if it is malformed, or else InfeasiblePolicy."""

    def shares(self, parts: Mapping[str, float]) -> dict[str, float] | None:
        """What each party pays of some cost parts, if there are two."""
        return {
            party: sum(parts.get(name, 0.0) for name in names)
            for party, names in self.parties.items()
        } or None

    def unavoidable_cost(self) -> float:
        """The part of the cost that no decision can change."""
        return 0.0

    def remarks(self, optimum: Policy) -> list[str]:
        """What a reader should know about an optimal policy."""
        return []

    def _with_objective(self, model: Any, parts: dict[str, Term]) -> Any:
        import pyomo.environ as pyo

        model.cost_parts = pyo.Expression(pyo.Any)
        for name, term in parts.items():
            model.cost_parts[name] = term
        model.cost = pyo.Objective(expr=sum(model.cost_parts.values()))
        model.lotproof_instance = self
        return model
