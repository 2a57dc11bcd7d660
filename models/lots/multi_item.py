"""Items of any models with numeric decisions, which share limited resources."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from ..core.base import FORMULA_TABLES, Policy, Priced, Record, SearchedRange
from ..core.errors import InfeasiblePolicy, InputError, unknown
from ..core.fields import Number, parameter
from ..core.ranges import Range, Recipe, rounded
from ..core.registry import find_model, register_model
from ..formulas.functions import Term
from ..formulas.parser import parse
from .base.block import fill_block
from .base.changeable import MAX_FORMULAS, Changeable, FormulaText
from .base.limits import Limit, check_limits
from .base.lot import LotModel, Values, precise
from .base.user_models import explained

MAX_ITEMS = 5000


def _item(data: Any) -> LotModel:
    if isinstance(data, Mapping):
        if "model" not in data:
            raise InputError("model is missing; add the item's model")
        if issubclass(model := find_model(data["model"]), LotModel):
            data = model.checked({key: value for key, value in data.items() if key != "model"})
    if not isinstance(data, LotModel):
        raise InputError("must be an instance of a model with numeric decisions, such as a lot")
    return data


Item = Annotated[LotModel, PlainValidator(_item), PlainSerializer(lambda item: item.to_dict())]


class Shared(Record):
    use: FormulaText
    limit: Number


def _from_draws(v: dict[str, Any]) -> dict[str, Any]:
    items, space = [], 0.0
    columns = v["demand"], v["demand_cv"], v["order_cost"], v["holding_cost"], v["shortage_ratio"]
    for i, (demand, cv, order_cost, holding_cost, ratio) in enumerate(zip(*columns, strict=True)):
        items.append(
            {
                "model": "continuous-review",
                "name": f"item-{i + 1}",
                "demand": demand,
                "demand_sd": rounded(cv * demand),
                "lead_time": v["lead_time"],
                "order_cost": order_cost,
                "holding_cost": holding_cost,
                "shortage_cost": rounded(ratio * holding_cost),
            }
        )
        space += math.sqrt(2 * demand * order_cost / holding_cost)
        space += 2 * cv * demand * math.sqrt(v["lead_time"])
    store = {"use": "order_quantity + safety_stock", "limit": rounded(v["store_share"] * space)}
    return {"items": items, "shared": {"store": store}}


_RECIPE = Recipe(
    {
        "count": Range(2, 12, integer=True, meaning="number of continuous-review items"),
        "store_share": Range(0.4, 1.1, meaning="limit / Σ(EOQ + 2 standard deviations)"),
        "lead_time": Range(0.01, 0.1),
        "demand": Range(500, 2e4, each="count"),
        "demand_cv": Range(0.02, 0.2, each="count", meaning="demand_sd / demand"),
        "order_cost": Range(20, 500, each="count"),
        "holding_cost": Range(1, 30, each="count"),
        "shortage_ratio": Range(0.5, 30, each="count", meaning="shortage_cost / holding_cost"),
    },
    _from_draws,
)


@register_model
class MultiItem(Changeable):
    """Its own constants, constraints and added costs go to each of its items."""

    model = "multi-item"
    title = "Items of any of the lot models that share limited resources"
    random_instances = _RECIPE

    items: Annotated[tuple[Item, ...], Field(min_length=1, max_length=MAX_ITEMS)] = parameter(
        "",
        "bundled names, paths or inline tables; or the path of one table of items",
        ["regina-cup-supplier", "regina-bottle-supplier"],
    )
    shared: Annotated[dict[str, Shared], Field(max_length=MAX_FORMULAS)] = parameter(
        "",
        "by name: `use`, a formula that is summed over the items, and its `limit`",
        {"store": {"use": "order_quantity + safety_stock", "limit": 4000}},
        default={},
    )

    @cached_property
    def members(self) -> dict[str, LotModel]:
        """The items with this instance's formulas, by name. Names that repeat get a number."""
        counts, members = Counter(item.name for item in self.items), {}
        for i, item in enumerate(self.items, start=1):
            name = item.name if counts[item.name] == 1 else f"{item.name} ({i})"
            tables = {t: self.table(t) | item.table(t) for t in FORMULA_TABLES if self.table(t)}
            try:
                members[name] = item.replace(**tables) if tables else item
            except InputError as error:
                raise error.at(f"the item {name}") from None
        return members

    @cached_property
    def sense(self) -> str:  # type: ignore[override]
        """With any item that makes a profit, the others' costs come off that."""
        return "max" if any(item.sense == "max" for item in self.items) else "min"

    @property
    def input_warnings(self) -> tuple[str, ...]:
        of_items = (warning for item in self.items for warning in item.input_warnings)
        return tuple(dict.fromkeys([*super().input_warnings, *of_items]))

    def use(self, item: LotModel, x: Values) -> dict[str, Term]:
        """What one item takes of each shared resource."""
        return {name: parse(row.use).sides(item.lookup(x))[0] for name, row in self.shared.items()}

    def shared_limits(self, uses: Sequence[Mapping[str, Term]]) -> dict[str, Limit]:
        return {
            name: Limit(sum(use[name] for use in uses), "<=", row.limit)
            for name, row in self.shared.items()
        }

    def uses_at(self, policies: Sequence[Policy]) -> list[dict[str, float]]:
        pairs = zip(self.members.values(), policies, strict=True)
        return [self.use(item, item.values_at(policy)) for item, policy in pairs]

    def _precise_use(self, item: LotModel, decisions: Policy) -> dict[str, float]:
        with suppress(Exception):  # The item's code may take only floats.
            uses = self.use(item, item.values_at(precise(decisions)))
            return {name: float(use) for name, use in uses.items()}
        return self.use(item, item.values_at(decisions))

    def names_in_formulas(self) -> set[str]:
        own = (item.names_in_formulas() for item in self.members.values())
        return set().union(*own, *(parse(row.use).names for row in self.shared.values()))

    def formulate(self) -> Any:
        import pyomo.environ as pyo

        model = pyo.ConcreteModel(name=self.name)
        model.item, model.shared = pyo.Block(list(self.members)), pyo.Block(list(self.shared))
        parts: dict[str, Term] = {}
        uses = []
        for name, item in self.members.items():
            with explained(item):
                x = fill_block(item, model.item[name])
                uses.append(self.use(item, x))
                costs = item.all_costs(x)
            for part, term in costs.items():
                parts[part] = parts.get(part, 0) + (term if item.sign == self.sign else -term)
        for name, limit in self.shared_limits(uses).items():
            model.shared[name].limit = limit.as_pyomo()
        return self.with_objective(model, parts)

    def policy_in(self, model: Any) -> Policy:
        return {
            "items": [{"name": k, **p.policy_in(model.item[k])} for k, p in self.members.items()]
        }

    def hold(self, model: Any, policy: Mapping[str, Any], edits: Any) -> None:
        for (name, item), own in zip(self.members.items(), self._by_item(policy), strict=True):
            item.hold(model.item[name], own, edits)

    def at_bounds(self, policy: Policy) -> list[str]:
        pairs = zip(self.members.items(), policy["items"], strict=True)
        return [f"{name}: {each}" for (name, p), own in pairs for each in p.at_bounds(own)]

    def limits_in(self, model: Any) -> dict[str, Any]:
        limits = {name: model.shared[name].limit for name in self.shared}
        for name, item in self.members.items():
            limits |= {f"{name}: {k}": row for k, row in item.limits_in(model.item[name]).items()}
        return limits

    def searched_ranges(self, model: Any) -> list[SearchedRange]:
        return [
            found._replace(name=f"{found.name} of {name}")
            for name, item in self.members.items()
            for found in item.searched_ranges(model.item[name])
        ]

    def price(self, policy: Mapping[str, Any]) -> Priced:
        priced, components = [], Counter[str]()
        for (name, item), own in zip(self.members.items(), self._by_item(policy), strict=True):
            try:
                priced.append(item.price(own))
            except InputError as error:
                raise error.at(f"the item {name}") from None
            except InfeasiblePolicy as error:
                raise InfeasiblePolicy(f"in the item {name}, {error}") from None
            sign = item.sign * self.sign
            components.update({k: sign * part for k, part in priced[-1].components.items()})
        policies = [each.policy for each in priced]
        pairs = zip(self.members.values(), policies, strict=True)
        uses = [self._precise_use(item, item.admitted(own)) for item, own in pairs]

        def nudged() -> Iterator[list[dict[str, Limit]]]:
            totals = self.shared_limits(uses)
            for item, own, use in zip(self.members.values(), policies, uses, strict=True):
                for pair in item.nudges(item.admitted(own)):
                    moved = [self._precise_use(item, each) for each in pair]
                    yield [
                        {k: t._replace(left=t.left - use[k] + new[k]) for k, t in totals.items()}
                        for new in moved
                    ]

        check_limits(self.shared_limits(uses), nudged)
        named = [{"name": name, **own} for name, own in zip(self.members, policies, strict=True)]
        return Priced({"items": named}, dict(components))

    def meets_formulas_exactly(self, policy: Policy) -> bool:
        pairs = zip(self.members.values(), self._by_item(policy), strict=True)
        return all(item.meets_formulas_exactly(own) for item, own in pairs)

    def unavoidable_cost(self) -> float:
        return sum(item.unavoidable_cost() for item in self.items) * (self.sense == "min")

    def remarks(self, optimum: Policy) -> list[str]:
        pairs = zip(self.members.items(), optimum["items"], strict=True)
        return [f"{name}: {each}" for (name, p), own in pairs for each in p.remarks(own)][:5]

    def _by_item(self, policy: Mapping[str, Any]) -> list[Policy]:
        """Each item's policy: by name if all have one, or else in order."""
        for key in policy.keys() - {"items"}:
            raise InputError(unknown("policy key", key, ["items"]))
        given = policy.get("items")
        if (
            not isinstance(given, (list, tuple))
            or len(given) != len(self.items)
            or not all(isinstance(each, Mapping) for each in given)
        ):
            raise InputError(f"items must be a list of {len(self.items)} tables of decisions")
        if all("name" in each for each in given):
            named = {str(each["name"]): each for each in given}
            for name in (name for name in self.members if name not in named):
                raise InputError(f'items has no policy with the name "{name}"; add one')
            given = [named[name] for name in self.members]
        return [{key: value for key, value in each.items() if key != "name"} for each in given]

    def _check_formulas(self) -> None:
        for name, item in self.members.items():
            known = item.known_names()
            for limit, row in self.shared.items():
                try:
                    parse(row.use).check(known)
                except InputError as error:
                    raise error.at(f"shared.{limit}.use, for the item {name}") from None
