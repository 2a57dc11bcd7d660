"""Capacitated lot sizing of several items, with setup times (Trigeiro, Thomas and McClain)."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...core.base import Coverage, Policy, Priced, Record
from ...core.decisions import Decision
from ...core.errors import InfeasiblePolicy, InputError, unknown
from ...core.fields import NonNegative, PerPeriod, Positive, Series, option, parameter
from ...core.registry import register_model
from ..base.periods import PeriodModel, hold_plan
from ..base.rounding import ULP
from .machine import Machine
from .recipe import RECIPE

_MOST_PERIODS, _MOST_LOTS = 1000, 200_000
_DEFAULTS = {"unit_cost": 0.0, "setup_time": 0.0, "unit_time": 1.0}
_BY_PERIOD = ("demand", "setup_cost", "holding_cost", "unit_cost")
ITEM_PARAMETERS = (*_BY_PERIOD, "setup_time", "unit_time")
_EXAMPLE = [
    {"name": "cup", "demand": [40, 20, 30], "setup_cost": 100, "holding_cost": 1, "setup_time": 10},
    {"name": "lid", "demand": [30, 50, 60], "setup_cost": 80, "holding_cost": 2, "setup_time": 15},
]


class Item(Record):
    """What it lacks comes from the top level of the instance."""

    name: str | None = None
    demand: Series | None = None
    setup_cost: PerPeriod | None = None
    holding_cost: PerPeriod | None = None
    unit_cost: PerPeriod | None = None
    setup_time: NonNegative | None = None
    unit_time: Positive | None = None


def _shared(meaning: str, example: Any) -> Any:
    return option("", f"{meaning}, for each item that gives none", example, default=None)


@register_model
class MultiItemCapacitated(PeriodModel):
    model = "multi-item-capacitated"
    title = "Several items on one machine, with setup times and a capacity in each period"
    random_instances = RECIPE
    per_period = ("capacity", "setup_cost", "holding_cost", "unit_cost")

    capacity: PerPeriod = parameter("", "time per period", 120)
    items: Annotated[tuple[Item, ...], Field(min_length=1)] = parameter(
        "", "each with a name, and any of the parameters below", _EXAMPLE
    )
    demand: Series | None = _shared("units, one value per period", [40, 20, 30])
    setup_cost: PerPeriod | None = _shared("cost per period with production", 100)
    holding_cost: PerPeriod | None = _shared("cost per unit of closing stock", 1)
    unit_cost: PerPeriod | None = _shared("cost per unit made (0 by default)", 0)
    setup_time: NonNegative | None = _shared("time per setup (0 by default)", 10)
    unit_time: Positive | None = _shared("time per unit made (1 by default)", 1)

    @cached_property
    def names(self) -> list[str]:
        """An item with no name is known by its number."""
        return [item.name or str(i) for i, item in enumerate(self.items, start=1)]

    def _values(self, key: str) -> list[Any]:
        """Each item's own value, or else the instance's, or else the default."""
        shared = _DEFAULTS.get(key) if getattr(self, key) is None else getattr(self, key)
        return [shared if (own := getattr(item, key)) is None else own for item in self.items]

    def _check_demand(self) -> None:
        for name in (name for name, count in Counter(self.names).items() if count > 1):
            raise ValueError(f'two items are named "{name}"; give each a name of its own')
        horizon = len(self._values("demand")[0] or ())
        if horizon > _MOST_PERIODS or len(self.items) * horizon > _MOST_LOTS:
            raise ValueError(
                f"the limits are {_MOST_PERIODS:,} periods, and {_MOST_LOTS:,} items × periods; "
                "use longer periods, or a shorter horizon"
            )
        for key in _BY_PERIOD:
            for name, value in zip(self.names, self._values(key), strict=True):
                if value is None:
                    raise ValueError(f"{key} is missing; add it for item {name}, or for all items")
                if isinstance(value, tuple) and len(value) != horizon:
                    raise ValueError(
                        f"item {name}: {key} has {len(value)} values for {horizon} periods; "
                        "give one value per period"
                    )

    def check_changes(self, changes: Mapping[str, Any]) -> None:
        for key in (key for key in ITEM_PARAMETERS if changes.get(key) is not None):
            if all(getattr(item, key) is not None for item in self.items):
                raise InputError(
                    f"{key} would have no effect, as every item has its own; change it in items"
                )

    def planned_demand(self) -> np.ndarray:
        """Of all the items together."""
        return np.sum(self._values("demand"), axis=0)

    @cached_property
    def machine(self) -> Machine:
        """The parameters as arrays, with a row for each item."""
        arrays = {key: np.array(self._values(key)) for key in ("setup_time", "unit_time")}
        for key in _BY_PERIOD:
            rows = [v if isinstance(v, tuple) else (v,) * self.horizon for v in self._values(key)]
            arrays[key] = np.array(rows)
        return Machine(**arrays, capacity=self.periods["capacity"])

    def formulate(self, *, tight: bool = False) -> Any:
        """The textbook's model, which holds every plan.

        `tight` gives the facility-location form. That keeps an optimum of the model as it stands,
        though not of a changed one.
        """
        from .flow import textbook_model
        from .shares import shares_model

        form = shares_model if tight else textbook_model
        return self.with_objective(*form(self.name, self.names, self.machine))

    def cover(self, block: Any, final: Any) -> Coverage:
        from .flow import Rows
        from .restrictions import cover
        from .shares import THEOREM

        if not _is_tight(block):
            own = cover(block, Rows(block, self.names, self.machine), final)
        elif final.is_users:
            own = Coverage(["This form has only plans that make exactly the demand; use build."])
        else:
            own = Coverage(assumptions=[THEOREM])
        return Coverage.of([super().cover(block, final), own])

    def policy_keys(self) -> list[str]:
        return ["items"]

    def policy_in(self, model: Any) -> Policy:
        made = self._read(model.quantity)
        return (
            self.described(made)
            if _is_tight(model)
            else self._policy(made, self._read(model.stock))
        )

    def policies_in(self, model: Any) -> Iterator[Policy]:
        made = self._read(model.quantity) * (self._read(model.setup) > 0.5)
        yield self.described(self.machine.tidy(made))
        yield self.policy_in(model)

    def hold(self, model: Any, policy: Mapping[str, Any], edits: Any) -> None:
        if _is_tight(model):
            raise InputError("the tight form cannot be held at a policy; use lotproof.build")
        made = self.quantities_of(policy, least=-1e100)
        values = self.assignments(model, self.described(made))
        hold_plan(model.quantity, values, np.abs(made).sum(axis=1).max(), edits)

    def assignments(self, model: Any, policy: Mapping[str, Any]) -> list[tuple[Any, float]]:
        """In the tight form, only the setups."""
        pairs: list[tuple[Any, float]] = []
        for item in policy["items"]:
            for t, (lot, stock) in enumerate(
                zip(item["quantities"], item["stock"], strict=True), 1
            ):
                pairs.append((model.setup[key := (item["name"], t)], int(lot > 0)))
                if not _is_tight(model):
                    pairs += [(model.quantity[key], lot), (model.stock[key], stock)]
        return pairs

    def price(self, policy: Mapping[str, Any]) -> Priced:
        made, machine = self.quantities_of(policy), self.machine
        stock = machine.stock(made)
        for t, i in np.argwhere(stock.T < 0).tolist():
            raise InfeasiblePolicy(
                f"item {self.names[i]} closes {self.period_name(t)} "
                f"{-stock[i, t]:.6g} short of demand"
            )
        for t in np.flatnonzero(machine.is_overloaded(made)).tolist():
            raise InfeasiblePolicy(
                f"{self.period_name(t)} takes a time of {machine.times(made)[:, t].sum():.13g}, "
                f"more than capacity ({machine.capacity[t]:.13g})"
            )
        return Priced(self._policy(made, stock), machine.cost_parts(made, stock))

    def unavoidable_cost(self) -> float:
        return float(self.machine.unit_cost.min(axis=1) @ self.machine.demand.sum(axis=1))

    def overloaded(self) -> str | None:
        """By each period, every item that has had demand needs its units and at least one setup."""
        machine = self.machine
        due, most = machine.demand.cumsum(axis=1), machine.capacity.cumsum()
        units, setups = machine.unit_time @ due, machine.setup_time @ (due > 0)
        noise = 2 * machine.time_tolerance(most) + (sum(due.shape) + 4) * ULP * most
        for t in np.flatnonzero(units + setups > most + noise).tolist():
            parts = f" ({units[t]:.13g} for units, and {setups[t]:.13g} for one setup of each item)"
            return (
                f"By {self.period_name(t)}, demand needs a time of {units[t] + setups[t]:.13g}"
                f"{parts * bool(setups[t])}, but capacity allows only {most[t]:.13g}."
            )
        # An item that has the machine to itself still needs a setup in each period that it uses.
        setup_time, work = machine.setup_time[:, None], machine.unit_time[:, None] * due
        alone = np.maximum(machine.capacity - setup_time, 0).cumsum(axis=1)
        for t, i in np.argwhere((work > alone + noise).T).tolist():
            return (
                f"By {self.period_name(t)}, item {self.names[i]} needs a time of "
                f"{work[i, t]:.13g}, but capacity less its setup_time allows only "
                f"{alone[i, t]:.13g}."
            )
        return None

    def described(self, made: np.ndarray) -> Policy:
        """The policy that makes these (items, periods) quantities."""
        return self._policy(made, np.maximum(self.machine.stock(made), 0.0))

    def quantities_of(self, policy: Mapping[str, Any], least: float = 0) -> np.ndarray:
        """(items, periods). Items go by their names; or by their order, if they have none."""
        for key in policy.keys() - {"items"}:
            raise InputError(unknown("policy key", key, self.policy_keys()))
        given: Any = policy.get("items")
        is_array = isinstance(given, np.ndarray) and given.shape == self.machine.demand.shape
        if is_array and given.dtype == float and least <= given.min() <= given.max() <= 1e100:
            return given + 0.0
        given = _as_list(given)
        if given is None or len(given) != len(self.items):
            raise InputError(
                f"items must be a list of {len(self.items)}, each like "
                f'{{name = "{self.names[0]}", quantities = [...]}}'
            )
        lots, amount, names = {}, Decision(least, 1e100), dict.fromkeys(self.names)
        for default, item in zip(self.names, given, strict=True):
            item = item if isinstance(item, Mapping) else {"quantities": item}
            for key in item.keys() - {"name", "quantities", "stock"}:
                raise InputError(unknown("policy key", key, ["name", "quantities", "stock"]))
            if (name := str(item.get("name", default))) not in names:
                raise InputError(unknown("item", name, names))
            if name in lots:
                raise InputError(f"item {name} is given twice; keep one")
            if (row := _as_list(item.get("quantities"))) is None or len(row) != self.horizon:
                raise InputError(
                    f"item {name}: quantities must be a list of {self.horizon} numbers, "
                    "one per period"
                )
            lots[name] = [
                amount.admit(f"item {name}: quantities[{t}]", lot) for t, lot in enumerate(row, 1)
            ]
        return np.array([lots[name] for name in self.names])

    def _read(self, variable: Any) -> np.ndarray:
        periods = range(1, self.horizon + 1)
        return np.array([[variable[name, t]() for t in periods] for name in self.names]) + 0.0

    def _policy(self, made: np.ndarray, stock: np.ndarray) -> Policy:
        rows = zip(self.names, made.tolist(), stock.tolist(), strict=True)
        return {"items": [{"name": n, "quantities": x, "stock": s} for n, x, s in rows]}


def _is_tight(model: Any) -> bool:
    return "stock" not in model.lotproof_variables


def _as_list(value: Any) -> list[Any] | None:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return list(value) if isinstance(value, (list, tuple)) else None
