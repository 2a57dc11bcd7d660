"""What every method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from lotproof.models.core.base import Model, Priced
from lotproof.models.core.tolerances import REFUTES
from lotproof.models.schedules.base.periods import PeriodModel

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
    shadow_prices: dict[str, float] | None = None
    period_labels: list[str] | None = None
    sense: str = "min"
    at_bounds: list[str] = field(default_factory=list)
    verified: bool | None = None
    max_excess: float | None = None
    trace: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def to_dict(self, trace: bool = False) -> dict[str, Any]:
        """The result as JSON holds it."""
        return {name: getattr(self, name) for name in _FIELDS if trace or name != "trace"}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """A result from its JSON. Keys that are not fields are ignored."""
        sense: dict[str, Any] = {"sense": "min" if data.get("upper_bound") is None else "max"}
        return cls(**sense | {name: data[name] for name in _FIELDS if name in data})

    def __str__(self) -> str:
        return printers["text"](self)

    def _repr_html_(self) -> str:
        return printers["html"](self)


class Results(list[Result]):
    """A list of results, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        return printers["html"](self)


_FIELDS = [each.name for each in fields(Result)]


def answered(instance: Model, method: str, status: str, priced: Priced, **rest: Any) -> Result:
    return unanswered(
        instance,
        method,
        status,
        *rest.pop("warnings", ()),
        cost=priced.cost,
        components=priced.components,
        policy=priced.policy,
        shares=instance.shares(priced.components),
        ledger=priced.ledger,
        at_bounds=instance.at_bounds(priced.policy),
        unavoidable_cost=instance.unavoidable_cost(),
        **rest,
    )


def unanswered(instance: Model, method: str, status: str, *reasons: str, **rest: Any) -> Result:
    rest.setdefault("sense", instance.sense)
    labels = instance.period_labels if isinstance(instance, PeriodModel) else None
    return Result(
        instance=instance.name,
        model=instance.model,
        method=method,
        status=status,
        warnings=[*reasons, *instance.input_warnings],
        period_labels=list(labels) if labels else None,
        **rest,
    )


def bounds_of(bound: float | None, priced: Priced | None, sign: int) -> dict[str, Any]:
    """A result's keys for the bound of a minimisation. A maximum's value bounds it from below."""
    if sign > 0:
        return {"sense": "min", "lower_bound": bound}
    upper = None if bound is None else 0.0 - bound
    return {"sense": "max", "lower_bound": priced and priced.cost, "upper_bound": upper}


def measured(results: Sequence[Result]) -> Results:
    """One instance's results with their excess. The first is the exact method's.

    If that is not proved optimal, the best answer of any method is the reference.
    """
    sign = -1 if results[0].sense == "max" else 1
    results = _reconciled(results, sign)
    first = results[0]
    costs = [
        r.cost
        for r in (results[:1] if first.status == "optimal" else results)
        if r.cost is not None
    ]
    best = min(costs, key=lambda cost: sign * cost, default=None)
    found = (with_excess(result, best, first.status == "optimal", sign) for result in results)
    bound = first.lower_bound if sign > 0 else first.upper_bound
    return Results(replace(each, max_excess=_max_excess(each, best, bound, sign)) for each in found)


def _max_excess(result: Result, best: float | None, bound: float | None, sign: int) -> float | None:
    """The most that the excess can be, with the optimum anywhere from the best cost to the bound.

    It has no limit if the optimum may be 0.
    """
    if result.excess_proved:
        return result.excess
    if result.cost is None or best is None or bound is None or best * bound <= 0:
        return None
    return max(sign * (result.cost - end) / abs(end) for end in (best, bound)) + 0.0


def _reconciled(results: Sequence[Result], sign: int) -> list[Result]:
    """A proof that another answer refutes is withdrawn, and both results say so."""
    found = list(results)
    for i, claim in enumerate(results):
        for j, answer in enumerate(results):
            if i != j and (why := _conflict(claim, answer, sign)):
                found[i] = warned(withdrawn(found[i]), why)
                found[j] = warned(found[j], why)
                break
    return found


def _conflict(claim: Result, answer: Result, sign: int) -> str:
    """How a feasible answer refutes a bound or a verdict of infeasibility, if it does."""
    if answer.cost is None:
        return ""
    bound = claim.lower_bound if sign > 0 else claim.upper_bound
    size = max(abs(answer.cost), sum(map(abs, answer.components.values())))
    if claim.status == "infeasible" and claim.proof:
        said = "that no policy is feasible"
    elif bound is not None and sign * (bound - answer.cost) > REFUTES * size:
        said = f"a bound of {bound:.10g}"
    else:
        return ""
    return (
        f"Not proved: {claim.method} claimed {said}, but {answer.method} gives a feasible answer "
        f"with a value of {answer.cost:.10g}. That answer may meet a limit only within the "
        "tolerance; if it does not, please report this as a fault in lotproof."
    )


def withdrawn(result: Result) -> Result:
    """The result without its proof."""
    return replace(
        result,
        status="failed" if result.cost is None else "feasible",
        lower_bound=result.cost if result.sense == "max" else None,
        upper_bound=None,
        proof=None,
        shadow_prices=None,
        verified=None,
    )


def warned(result: Result, why: str) -> Result:
    return replace(result, warnings=[why, *(each for each in result.warnings if each != why)])


def with_excess(result: Result, optimum: float | None, proved: bool, sign: int = 1) -> Result:
    """The result, measured against the best cost known. `sign` is −1 for a maximised model."""
    if result.cost is None or optimum is None:
        return result
    over, constant = sign * (result.cost - optimum) + 0.0, result.unavoidable_cost

    def share(base: float) -> float | None:
        if base > 1e-12 * abs(optimum):
            return over / base
        return 0.0 if abs(over) <= 1e-12 * abs(optimum) else None

    return replace(
        result,
        excess=share(abs(optimum)),
        controllable_excess=share(optimum - constant) if constant and sign > 0 else None,
        excess_proved=proved,
    )
