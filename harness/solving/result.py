"""What every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from lotproof.models.core.base import Model, Priced

from .printing import printers

FORMAT = 1


@dataclass(frozen=True, kw_only=True, slots=True)
class Result:
    """One method's answer for one instance. docs/formats.md describes each field."""

    format: int = FORMAT
    instance: str
    model: str
    method: str
    status: str
    cost: float | None = None
    components: dict[str, float] = field(default_factory=dict)
    lower_bound: float | None = None
    excess: float | None = None
    policy: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    upper_bound: float | None = None
    shares: dict[str, float] | None = None
    ledger: dict[str, Any] | None = None
    unavoidable_cost: float = 0.0
    controllable_excess: float | None = None
    excess_proved: bool | None = None
    proof: str | None = None
    trace: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def to_dict(self, trace: bool = False) -> dict[str, Any]:
        """The result as JSON holds it."""
        return {name: getattr(self, name) for name in _FIELDS if trace or name != "trace"}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """A result from its JSON. Keys that are not fields are passed over."""
        return cls(**{name: data[name] for name in _FIELDS if name in data})

    def __str__(self) -> str:
        return printers["text"](self)


_FIELDS = [each.name for each in fields(Result)]


def answered(instance: Model, method: str, status: str, priced: Priced, **rest: Any) -> Result:
    return Result(
        instance=instance.name,
        model=instance.model,
        method=method,
        status=status,
        cost=priced.cost,
        components=priced.components,
        policy=priced.policy,
        shares=instance.shares(priced.components),
        ledger=priced.ledger,
        unavoidable_cost=instance.unavoidable_cost(),
        **rest,
    )


def unanswered(instance: Model, method: str, status: str, *reasons: str, **rest: Any) -> Result:
    names: dict[str, Any] = {"instance": instance.name, "model": instance.model, "method": method}
    return Result(**names, status=status, warnings=list(reasons), **rest)


def with_excess(result: Result, optimum: float | None, proved: bool) -> Result:
    """The result, measured against the least cost that an exact method found."""
    if result.cost is None or optimum is None:
        return result
    over, constant = result.cost - optimum, result.unavoidable_cost

    def share(base: float) -> float | None:
        if base > 1e-12 * abs(optimum):
            return over / base
        return 0.0 if abs(over) <= 1e-12 * abs(optimum) else None

    return replace(
        result,
        excess=share(abs(optimum)),
        controllable_excess=share(optimum - constant) if constant else None,
        excess_proved=proved,
    )
