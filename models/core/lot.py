"""Models with a few numeric decisions and a cost rate: everything but the schedules."""

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any, ClassVar

from .base import Model, Policy, Priced
from .errors import InfeasiblePolicy, InputError, unknown
from .functions import Term
from .messages import shown

WIDE = 1e9
"""How far the search reaches, as a factor, where the model sets no limit."""
_SLACK = 1e-9


@dataclass(frozen=True, slots=True)
class Decision:
    """A decision and the limits that the model puts on it.

    Where a limit is infinite or cannot itself be taken (Q > 0), `search` gives the finite range
    that the solver covers. An optimum on such an edge is not called optimal.
    """

    low: float
    high: float
    integer: bool = False
    search: tuple[float, float] | None = None

    @classmethod
    def positive(cls, typical: float) -> "Decision":
        """Any amount above zero, searched from a billionth to a billion times `typical`."""
        return cls(0, math.inf, search=(typical / WIDE, typical * WIDE))

    @classmethod
    def safety_factor(cls) -> "Decision":
        """Any k ≥ 0."""
        return cls(0, math.inf, search=(0, WIDE))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.search or (self.low, self.high)

    def admit(self, name: str, value: Any) -> float:
        """The value, if it is allowed. Rounding noise at a limit is forgiven."""
        if isinstance(value, bool) or not isinstance(value, (float, Real)):
            raise InputError(f"{name} ({shown(value)}) must be a number")
        number = float(value)
        if not math.isfinite(number):
            raise InputError(f"{name} ({number}) must be a finite number")
        low, high = self.bounds
        if low != self.low and number <= self.low:
            cure = f"greater than {self.low:.10g}"
        elif high != self.high and number >= self.high:
            cure = f"less than {self.high:.10g}"
        elif number < self.low - _SLACK * abs(self.low):
            cure = f"at least {self.low:.10g}"
        elif number > self.high + _SLACK * abs(self.high):
            cure = f"at most {self.high:.10g}"
        elif self.integer and abs(number - round(number)) > _SLACK:
            cure = "a whole number"
        else:
            return round(number) if self.integer else float(min(max(number, self.low), self.high))
        raise InfeasiblePolicy(f"{name} ({number:.10g}) must be {cure}")


@dataclass(frozen=True, slots=True)
class Pieces:
    """A choice among adjoining ranges of one decision, such as price tiers.

    Cost functions receive one weight a range, 1 for the chosen range and 0 for the others:
    binary variables in Pyomo, and numbers when a policy is priced.
    """

    decision: str
    starts: Sequence[float]

    def weights(self, value: float) -> list[int]:
        chosen = max(0, bisect_right(self.starts, value) - 1)
        return [int(i == chosen) for i in range(len(self.starts))]

    def tie(self, model: Any, name: str) -> None:
        """Write, afresh, the rows that keep the decision in the range that `name` chooses."""
        import pyomo.environ as pyo

        weights, value = list(model.component(name).values()), model.component(self.decision)
        rules = pyo.ConstraintList()
        model.del_component(f"{name}_rules")
        model.add_component(f"{name}_rules", rules)
        rules.add(sum(weights) == 1)
        rules.add(value >= pick(weights, self.starts))
        rules.add(value <= pick(weights, [*self.starts[1:], value.ub]))


def pick(weights: Sequence[Term], values: Sequence[float]) -> Term:
    """The value that belongs to the chosen piece."""
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


class LotModel(Model):
    """Subclasses give `decisions` and `costs`. In both `costs` and the optional methods, `x` has
    an attribute for each decision: a Pyomo variable or a number."""

    lot: ClassVar[str | None] = None
    """The decision that plots put on the horizontal axis; by default the first."""

    @abstractmethod
    def decisions(self) -> dict[str, Decision]:
        """The decisions, by policy key."""

    @abstractmethod
    def costs(self, x: Any) -> dict[str, Term]:
        """The cost a unit of time, by part."""

    def derived(self, x: Any) -> dict[str, Term]:
        """Policy keys that follow from the decisions."""
        return {}

    def quantities(self, x: Any) -> dict[str, Term]:
        """Further expressions for the Pyomo model, which the policy leaves out."""
        return {}

    def limits(self, x: Any) -> dict[str, tuple[Term, Term]]:
        """Constraints by name, each a pair (smaller, larger)."""
        return {}

    def pieces(self) -> dict[str, Pieces]:
        """Discrete choices among ranges, by name."""
        return {}

    def formulate(self) -> Any:
        import pyomo.environ as pyo

        model, x = pyo.ConcreteModel(name=self.name), SimpleNamespace()
        for name, decision in self.decisions().items():
            domain = pyo.Integers if decision.integer else pyo.Reals
            model.add_component(name, pyo.Var(domain=domain, bounds=decision.bounds))
            setattr(x, name, model.component(name))
        for name, pieces in self.pieces().items():
            model.add_component(name, pyo.Var(range(1, len(pieces.starts) + 1), domain=pyo.Binary))
            setattr(x, name, list(model.component(name).values()))
            pieces.tie(model, name)
        for name, term in (self.derived(x) | self.quantities(x)).items():
            model.add_component(name, pyo.Expression(expr=term))
        for name, (smaller, larger) in self.limits(x).items():
            model.add_component(name, pyo.Constraint(expr=smaller <= larger))
        return self._with_objective(model, self.costs(x))

    def policy_in(self, model: Any) -> Policy:
        variables = {name: model.component(name) for name in self.decisions()}
        policy = {k: round(v.value) if v.is_integer() else v.value for k, v in variables.items()}
        derived = self.derived(self._at(policy))
        return policy | {name: float(model.component(name)()) for name in derived}

    def price(self, policy: Mapping[str, Any]) -> Priced:
        decisions, values = self.decisions(), {}
        for name, decision in decisions.items():
            if name not in policy and decision.low != decision.high:
                needed = [key for key, d in decisions.items() if d.low != d.high]
                wrong = [key for key in policy if key not in decisions]
                given = f", not {', '.join(map(str, wrong))}" if wrong else ""
                raise InputError(f"{name} is missing; a policy gives {', '.join(needed)}{given}")
            values[name] = decision.admit(name, policy.get(name, decision.low))
        x = self._at(values)
        for name, (smaller, larger) in self.limits(x).items():
            if smaller > larger + _SLACK * abs(larger):
                raise InfeasiblePolicy(f"{name} is broken: {smaller:.10g} exceeds {larger:.10g}")
        values |= {name: float(value) for name, value in self.derived(x).items()}
        for key in policy.keys() - values.keys():
            raise InputError(unknown("policy key", key, values))
        priced = Priced(values, {name: float(value) for name, value in self.costs(x).items()})
        if not math.isfinite(priced.cost):
            raise InfeasiblePolicy("the policy's cost is not a finite number")
        return priced

    def cost_at(self, values: Mapping[str, float]) -> float:
        """The cost function's value, whether or not the decisions are feasible."""
        return float(sum(self.costs(self._at(values)).values()))

    def open_ranges(self, model: Any, digits: int) -> str:
        """In words, a formulated model's bounds on the decisions that have a search range."""
        names = [name for name, decision in self.decisions().items() if decision.search]
        ends = ((name, *model.component(name).bounds) for name in names)
        return ", ".join(
            f"{name} {low:.{digits}g} to {high:.{digits}g}" for name, low, high in ends
        )

    def on_search_edge(self, model: Any) -> list[str]:
        """The decisions of a solved model that lie on a bound which is not the model's own."""
        return [
            name
            for name, decision in self.decisions().items()
            for edge, own in zip(decision.bounds, (decision.low, decision.high), strict=True)
            if edge != own
            and not (variable := model.component(name)).fixed
            and abs(variable.value - edge) <= 0.01 * min(abs(edge), abs(edge - own))
        ]

    def _at(self, values: Mapping[str, float]) -> SimpleNamespace:
        weights = {name: p.weights(values[p.decision]) for name, p in self.pieces().items()}
        return SimpleNamespace(**values, **weights)

    def _held_by(self, limit: str, decision: str, optimum: Policy) -> list[str]:
        """A remark if the parameter `limit` is what stops the integer `decision` from growing."""
        if optimum[decision] != getattr(self, limit):
            return []
        further = optimum | {decision: optimum[decision] + 1}
        if self.cost_at(further) >= self.cost_at(optimum):
            return []
        return [f"The optimum sits on {limit} ({optimum[decision]}); more would cost less."]
