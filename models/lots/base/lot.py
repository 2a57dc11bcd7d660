"""Models with numeric decisions and a cost rate: everything but the schedules."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...core.base import Coverage, Policy, Priced, SearchedRange, is_built_in
from ...core.decisions import Decision, Pieces, flattened, shaped_like
from ...core.errors import InfeasiblePolicy, InputError, unknown
from ...core.tolerances import NEAR_ZERO, SLACK
from ...formulas.digits import with_enough_digits
from ...formulas.functions import Term
from ...formulas.precise import Precise
from .block import component, cover_pieces, fill_block
from .changeable import Changeable
from .limits import Limit, check_limits
from .user_models import added_by_variant, check_model, explained

_ANY = Decision(-math.inf, math.inf)


class Values:
    """The `x` of a model's methods: the decisions, and what follows from them, as attributes."""

    def __init__(self, values: Mapping[str, Any], *sources: Callable[[Any], Mapping]) -> None:
        self.__dict__.update(values, _waiting=list(sources))

    def __getattr__(self, name: str) -> Any:
        known = self.__dict__
        while name not in known and known.get("_waiting") and not name.startswith("__"):
            for key, value in known["_waiting"].pop(0)(self).items():
                known.setdefault(key, value)
        if name not in known:
            raise AttributeError(unknown("quantity", name, (k for k in known if k != "_waiting")))
        return known[name]


class LotModel(Changeable):
    """Subclasses give `decisions`, and `costs` or `profits`.

    In `costs` and the optional methods, `x` has an attribute for each decision, each choice of
    `pieces`, and each key of `derived` and `quantities`: a Pyomo expression or a number.
    """

    lot: ClassVar[str | None] = None
    """The decision that plots put on the horizontal axis; by default the first."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if callable(vars(cls).get("profits")) and "costs" not in vars(cls):
            cls.sense, cls.costs = "max", lambda self, x: self.profits(x)  # type: ignore[method-assign,attr-defined]

    @abstractmethod
    def decisions(self) -> Mapping[str, Any]:
        """A Decision, or a list of them, for each policy key."""

    @abstractmethod
    def costs(self, x: Any) -> dict[str, Term]:
        """The cost per unit of time, by part."""

    def derived(self, x: Any) -> dict[str, Term]:
        """Policy keys that follow from the decisions."""
        return {}

    def quantities(self, x: Any) -> dict[str, Term]:
        """Further expressions for limits, formulas and the Pyomo model. The policy omits them."""
        return {}

    def limits(self, x: Any) -> dict[str, tuple[Term, Term]]:
        """Constraints by name, each a pair (smaller, larger)."""
        return {}

    def pieces(self) -> dict[str, Pieces]:
        """Discrete choices among ranges, by name."""
        return {}

    def ties(self, x: Any) -> list[tuple[Term, Term]]:
        """Pairs (smaller, larger) for the Pyomo model alone, if it has coordinates of its own."""
        return []

    # The model with its instance's formulas.

    def values_at(self, decisions: Mapping[str, Any], weights: Mapping | None = None) -> Values:
        """The `x` for some values of the decisions."""
        choices = self.pieces().items()
        if weights is None:
            weights = {name: p.weights(decisions[p.decision]) for name, p in choices}
        for name, pieces in choices:  # So that `pick` gives the same kind of number.
            if isinstance(value := decisions[pieces.decision], (Precise, np.ndarray)):
                weights = {**weights, name: [0 * value + weight for weight in weights[name]]}
        return Values({**decisions, **weights}, self.quantities, self.derived)

    def values_in(self, block: Any, variables: Mapping[str, Any], weights: Mapping) -> Values:
        """The `x` for the variables of a Pyomo block."""
        return self.values_at(variables, weights)

    def lookup(self, x: Values) -> Callable[[str], Term]:
        """What a formula's names stand for. A policy key hides a parameter of the same name."""
        constants = self.table("constants")

        def value(name: str) -> Term:
            if name in constants:
                return constants[name]
            return getattr(x, name, self.__dict__.get(name))

        return value

    def all_costs(self, x: Values) -> dict[str, Term]:
        if not self.added_costs:
            return self.costs(x)
        return self.costs(x) | self.each_formula(
            "added_costs", lambda f: _signed(self.sign, f.sides(self.lookup(x))[0])
        )

    def all_limits(self, x: Values) -> dict[str, Limit]:
        limits = {name: Limit(a, "<=", b) for name, (a, b) in self.limits(x).items()}
        if self.constraints:
            found = self.each_formula("constraints", lambda f: (f.sense, f.sides(self.lookup(x))))
            limits |= {name: Limit(a, sense, b) for name, (sense, (a, b)) in found.items()}
        return limits

    def decisions_in(self, policy: Mapping[str, Any]) -> Mapping[str, Any]:
        """The decisions that a policy states. The Pyomo model may have other coordinates."""
        return self.decisions()

    def completed(self, policy: Mapping[str, Any]) -> Mapping[str, Any]:
        """The policy with any decision that it states only through another key."""
        return policy

    def policy_keys(self) -> list[str]:
        with np.errstate(all="ignore"), explained(self):
            return [*{**self.decisions(), **self.derived(self._somewhere())}]

    def known_names(self) -> dict[str, Any]:
        """Each name that a formula may use, with its value; NaN if the decisions set that."""
        with np.errstate(all="ignore"), explained(self):
            x = self._somewhere()
            unknowns = {**self.quantities(x), **self.derived(x), **self.decisions()}
        parameters = {name: getattr(self, name) for name in self.parameter_fields()}
        policy = {k: v if isinstance(v, (list, tuple)) else math.nan for k, v in unknowns.items()}
        self.check_constants(parameters | policy)
        return parameters | policy | self.table("constants")

    def _check_formulas(self) -> None:
        if not is_built_in(type(self)):
            check_model(self, self._somewhere)
        if not (self.table("constants") or self.has_formulas):
            return
        known, x = self.known_names(), self._somewhere()
        with np.errstate(all="ignore"), explained(self):
            own = {"constraints": self.limits(x), "added_costs": self.costs(x)}
        for table, taken in own.items():
            self.each_formula(table, lambda formula: formula.check(known))
            for name in self.table(table).keys() & taken.keys():
                raise InputError(f"{table}.{name}: the model already uses that name; rename it")

    def _somewhere(self) -> Values:
        """An `x` of arrays, with which no function raises an error, for finding out names."""
        decisions = self.decisions()
        flat = [np.array([np.clip(1.0, *decision.bounds)]) for _, decision in flattened(decisions)]
        return self.values_at(shaped_like(decisions, flat))

    # Pyomo.

    def formulate(self) -> Any:
        import pyomo.environ as pyo

        if not is_built_in(type(self)):
            check_model(self, self._somewhere)
        model = pyo.ConcreteModel(name=self.name)
        with explained(self):
            return self.with_objective(model, self.all_costs(fill_block(self, model)))

    def variables_in(self, model: Any) -> dict[str, Any]:
        """Each decision's variable in a formulated model, or the list of them."""
        found = {name: component(model, "decision", name) for name in self.decisions()}
        return {name: list(v.values()) if v.is_indexed() else v for name, v in found.items()}

    def policy_in(self, model: Any) -> Policy:
        variables = self.variables_in(model)
        flat = [round(v.value) if v.is_integer() else v.value for _, v in flattened(variables)]
        policy = shaped_like(variables, flat)
        chosen = {
            name: [weight.value for weight in component(model, "pieces", name).values()]
            for name in self.pieces()
        }
        derived = self.evaluated(self.derived, policy, precisely=True, weights=chosen)
        return policy | {name: _number(value) for name, value in derived.items()}

    def assignments(self, model: Any, policy: Mapping[str, Any]) -> list[tuple[Any, float]]:
        values = dict(flattened(self.admitted(policy, anywhere=True)))
        return [(variable, values[name]) for name, variable in flattened(self.variables_in(model))]

    def cover(self, block: Any, final: Any) -> Coverage:
        pieces = cover_pieces(self, block, final)
        where = "" if block is final.model else f" of {block.index() or block.name}"
        ranges = [each._replace(name=each.name + where) for each in self.searched_ranges(block)]
        gaps = super().cover(block, final).gaps + pieces.gaps
        return Coverage(gaps, pieces.warnings, pieces.conditions, ranges)

    def limits_in(self, model: Any) -> dict[str, Any]:
        names = (name for kind, name in model.lotproof_names if kind == "limit")
        return {name: component(model, "limit", name) for name in names}

    def searched_ranges(self, model: Any) -> list[SearchedRange]:
        pairs = zip(flattened(self.decisions()), flattened(self.variables_in(model)), strict=True)
        return [
            SearchedRange(
                name,
                variable,
                [e for e in zip(d.bounds, (d.low, d.high), strict=True) if e[0] != e[1]],
            )
            for (name, d), (_, variable) in pairs
            if d.search
        ]

    # Pricing.

    def price(self, policy: Mapping[str, Any]) -> Priced:
        decisions = self.admitted(policy)
        self._check_limits(decisions)
        return self._priced(policy, decisions, precisely=True)

    def price_ignoring_limits(self, policy: Mapping[str, Any]) -> Priced:
        """For the candidates that a heuristic compares on the way to its answer."""
        return self._priced(policy, self.admitted(policy))

    def cost_at(self, values: Mapping[str, Any]) -> float:
        """The cost function's value, whether or not the decisions are feasible."""
        return sum(self._numbers(self.all_costs, values).values())

    def limits_at(self, decisions: Mapping[str, Any]) -> dict[str, Limit]:
        if not self.constraints and type(self).limits is LotModel.limits:
            return {}
        found = self.evaluated(self.all_limits, decisions, precisely=True)
        return {k: Limit(_number(a), sense, _number(b)) for k, (a, sense, b, _) in found.items()}

    def keeps_limits(self, decisions: Policy) -> bool:
        """Whether the decisions meet the constraints. Their own ranges are not checked."""
        try:
            self._check_limits(decisions)
        except InfeasiblePolicy:
            return False
        return True

    def meets_formulas_exactly(self, policy: Policy) -> bool:
        if not self.constraints:
            return True
        limits = self.evaluated(self.all_limits, self.admitted(policy), precisely=True)
        return all(limits[name].excess <= 0 for name in self.constraints)

    def _check_limits(self, decisions: Policy) -> None:
        check_limits(
            self.limits_at(decisions),
            lambda: ([*map(self.limits_at, pair)] for pair in self.nudges(decisions)),
        )

    def admitted(self, policy: Mapping[str, Any], anywhere: bool = False) -> Policy:
        """The decisions of a policy, each checked against its own limits unless `anywhere`."""
        decisions, policy = self.decisions_in(policy), self.completed(policy)
        values: Policy = {}
        for name, decision in decisions.items():
            if name not in policy and not _is_fixed(decision):
                raise self._missing(name, policy)
            if isinstance(decision, Decision):
                values[name] = (_ANY if anywhere else decision).admit(
                    name, policy.get(name, decision.low)
                )
                continue
            items = policy[name].tolist() if isinstance(policy[name], np.ndarray) else policy[name]
            if not isinstance(items, (list, tuple)) or len(items) != len(decision):
                raise InputError(f"{name} must be a list of {len(decision)} numbers")
            pairs = zip(decision, flattened({name: items}), strict=True)
            values[name] = [(_ANY if anywhere else each).admit(*pair) for each, pair in pairs]
        return values

    def _missing(self, name: str, policy: Mapping[str, Any]) -> InputError:
        decisions = self.decisions_in(policy)
        needed = [key for key, each in decisions.items() if not _is_fixed(each)]
        wrong = [key for key in policy if key not in decisions]
        given = f", not {', '.join(map(str, wrong))}" if wrong else ""
        cure = added_by_variant(self, name)
        return InputError(f"{name} is missing; a policy gives {', '.join(needed)}{given}{cure}")

    def nudges(self, decisions: Policy) -> Iterator[list[Policy]]:
        """For each continuous decision: the decisions with that one a little lower, and higher."""
        flat = [value for _, value in flattened(decisions)]
        for i, (_, decision) in enumerate(flattened(self.decisions())):
            if not decision.integer:
                moves = (flat[i] + sign * (SLACK * abs(flat[i]) + NEAR_ZERO) for sign in (-1, 1))
                yield [shaped_like(decisions, [*flat[:i], move, *flat[i + 1 :]]) for move in moves]

    def _priced(self, policy: Mapping, decisions: Policy, precisely: bool = False) -> Priced:
        values = decisions | self._numbers(self.derived, decisions, precisely)
        for key in policy.keys() - values.keys():
            raise InputError(unknown("policy key", key, values))
        price = partial(self.evaluated, self.all_costs, decisions, precisely)
        parts = with_enough_digits(price, lambda each: _number(sum(each.values())))
        numbers = {name: _number(part) for name, part in parts.items()}
        priced = Priced(values, numbers, total=_number(sum(parts.values())))
        if not math.isfinite(priced.cost):
            raise InfeasiblePolicy("the policy's cost is not a finite number")
        return priced

    def _numbers(self, method: Callable, decisions: Mapping, precisely: bool = False) -> dict:
        return {k: _number(v) for k, v in self.evaluated(method, decisions, precisely).items()}

    def evaluated(
        self,
        method: Callable,
        decisions: Mapping,
        precisely: bool = False,
        weights: Mapping | None = None,
    ) -> dict:
        """What a method of `x` gives for some decisions.

        The published models are written so that nothing cancels, and have no steps. Any other is
        worked out `precisely`, if its code takes such numbers. Python works out both cases of a
        `where`, and one may be undefined. Precise numbers and arrays then give NaN for it, where
        floats raise an error.
        """
        if precisely and (self.has_formulas or not is_built_in(type(self))):
            with suppress(Exception):
                return method(self.values_at(precise(decisions), weights))
        try:
            return method(self.values_at(decisions, weights))
        except (AttributeError, KeyError):
            for name, decision in self.decisions_in(decisions).items():
                if name not in decisions and not _is_fixed(decision):
                    raise self._missing(name, decisions) from None
            raise
        except (ArithmeticError, ValueError):
            arrays = shaped_like(decisions, [np.array([v], float) for _, v in flattened(decisions)])
            with np.errstate(all="ignore"):
                return method(self.values_at(arrays, weights))

    # Remarks on an optimum.

    def at_bounds(self, policy: Policy) -> list[str]:
        return [name for name, *_ in self._limits_met(policy)]

    def remarks(self, optimum: Policy) -> list[str]:
        return [] if is_built_in(type(self)) else self.remarks_on_limits(optimum)

    def remarks_on_limits(self, optimum: Policy) -> list[str]:
        """For a model whose limits and search ranges are the user's."""
        searched = [
            f"{name} from {each.search[0]:.9g} to {each.search[1]:.9g}"
            for name, each in flattened(self.decisions())
            if each.search
        ]
        shown = ", ".join(searched[:8]) + ", …" * (len(searched) > 8)
        ranges = [f"Open ends were given a search range: {shown}."] * bool(searched)
        return [*self.held_by_bounds(optimum), *ranges]

    def held_by_bounds(self, optimum: Policy) -> list[str]:
        """A remark for each decision that would improve the objective just beyond its limit."""
        decisions, found = {name: optimum[name] for name in self.decisions_in(optimum)}, []
        for name, decision, limit, way in self._limits_met(optimum):
            step = (
                1
                if decision.integer
                else 1e-4 * (abs(limit) or min(1, decision.high - decision.low))
            )
            flat = [v + way * step * (key == name) for key, v in flattened(decisions)]
            beyond = shaped_like(decisions, flat)
            with suppress(Exception):  # The model need not be defined there.
                now, then = self.cost_at(decisions), self.cost_at(beyond)
                if self.sign * (now - then) > 1e-12 * abs(now) and self.keeps_limits(beyond):
                    end, further = ("high", "higher") if way > 0 else ("low", "lower")
                    found.append(
                        f"The optimum sits on the {end} limit of {name} ({limit:.10g}); "
                        f"a {further} one would do better."
                    )
        return found

    def _limits_met(self, policy: Policy) -> Iterator[tuple[str, Decision, float, int]]:
        values = dict(flattened(policy))
        for name, decision in flattened(self.decisions_in(policy)):
            for limit, way in ((decision.low, -1), (decision.high, 1)):
                if math.isclose(values[name], limit, rel_tol=SLACK) and not _is_fixed(decision):
                    yield name, decision, limit, way

    def held_by(self, limit: str, decision: str, optimum: Policy) -> list[str]:
        """A remark if the parameter `limit` is what stops the integer `decision` from growing."""
        if optimum[decision] != getattr(self, limit):
            return []
        optimum = {name: optimum[name] for name in self.decisions()}
        further = optimum | {decision: optimum[decision] + 1}
        pays = self.sign * (self.cost_at(optimum) - self.cost_at(further)) > 0
        if not (pays and self.keeps_limits(further)):
            return []
        return [f"The optimum sits on {limit} ({optimum[decision]}); more would cost less."]


def _signed(sign: int, term: Term) -> Term:
    return term if sign > 0 else -term


def _is_fixed(decision: Any) -> bool:
    return isinstance(decision, Decision) and decision.low == decision.high


def _number(value: Any) -> Any:
    if type(value) is float:
        return value
    if isinstance(value, (list, tuple)):
        return [_number(item) for item in value]
    if isinstance(value, complex):  # A root of a negative number.
        return math.nan
    return float(value.item() if isinstance(value, np.ndarray) else value)


def precise(decisions: Mapping[str, Any]) -> dict[str, Any]:
    return shaped_like(decisions, [Precise(value) for _, value in flattened(decisions)])
