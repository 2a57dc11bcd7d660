"""Lot sizing with a capacity, a minimum lot, a storage limit and backlog."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ...core.base import Coverage, Policy, Priced, is_built_in
from ...core.decisions import Decision, flattened
from ...core.errors import InfeasiblePolicy, InputError, unknown
from ...core.fields import NonNegative, PerPeriod, Positive, Series, option, parameter
from ...core.ranges import PERIOD_RANGES, Range, Recipe, Values, rounded, with_idle_periods
from ...core.registry import register_model
from ...formulas.precise import as_written
from ..base.periods import PeriodModel, hold_plan
from ..base.rounding import NOISE, ULP, closing_stocks, least_of, tolerance
from ..base.stock import (
    LeadTime,
    Netted,
    arrivals,
    closing_stock_option,
    in_multiples,
    lead_time_option,
    netted,
    opening_stock_option,
    receipts_option,
    rounded_up,
    signed,
    too_early,
)
from .vertex import snapped

_SOLVER_ERRORS = 1e-11, 1e-13, 1e-10, 1e-9
"""How far a solver's lot may be from the one it stands for, as shares of all that is supplied.

They are tried in turn. The first is beyond the room that the big M leaves for rounding.
"""


def _from_draws(v: Values) -> Values:
    """The opening stock and the storage limit leave room for lot-for-lot, so a plan exists."""
    demand = with_idle_periods(v, "demand")
    mean = max(1.0, sum(demand) / len(demand))
    capacity = math.ceil(v["capacity_ratio"] * mean)
    min_lot = math.floor(v["min_lot_share"] * (capacity or 3 * mean))
    behind = np.append(0, np.cumsum(demand) - capacity * np.arange(1, len(demand) + 1))
    behind = behind if capacity else np.zeros(1)
    most_early = float((behind - np.minimum.accumulate(behind)).max())
    room = math.ceil(most_early + min_lot + v["storage_ratio"] * mean)
    return {
        "demand": demand,
        "capacity": capacity or None,
        "min_lot": min_lot,
        "opening_stock": float(behind.max()),
        "storage_limit": room if v["storage_ratio"] else None,
        "backorder_cost": rounded(v["backorder_ratio"] * v["holding_cost"]) or None,
    }


_RECIPE = Recipe(
    {
        **PERIOD_RANGES,
        "capacity_ratio": Range(1.1, 5, zero=0.1, meaning="capacity / mean demand; 0 for none"),
        "min_lot_share": Range(0.1, 0.9, zero=0.7, meaning="min_lot / capacity"),
        "storage_ratio": Range(
            0.5, 5, zero=0.7, meaning="spare storage / mean demand; 0: no limit"
        ),
        "backorder_ratio": Range(
            1, 20, zero=0.7, meaning="backorder / holding cost; 0: no backlog"
        ),
    },
    _from_draws,
)


@register_model
class CapacitatedLotSize(PeriodModel):
    model = "capacitated-lot-size"
    title = "A production plan under a capacity, a minimum lot or a storage limit"
    random_instances = _RECIPE
    per_period = (
        "setup_cost",
        "holding_cost",
        "unit_cost",
        "capacity",
        "min_lot",
        "storage_limit",
        "backorder_cost",
    )

    demand: Series = parameter(
        "", "units, one value per period", [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41]
    )
    setup_cost: PerPeriod = parameter("", "cost per period with production", 54)
    holding_cost: PerPeriod = parameter("", "cost per unit of closing stock", 0.4)
    unit_cost: PerPeriod = parameter("", "cost per unit made", 0, default=0.0)
    capacity: PerPeriod | None = parameter(
        "", "most units made per period; leave out for no limit", 200, default=None
    )
    min_lot: PerPeriod = option("", "least units made in a period with production", 80, default=0.0)
    storage_limit: PerPeriod | None = option(
        "", "most units of closing stock; leave out for no limit", 150, default=None
    )
    backorder_cost: PerPeriod | None = option(
        "", "cost per unit per period late; leave out for no backlog", 0.5, default=None
    )
    opening_stock: NonNegative = opening_stock_option()
    closing_stock: NonNegative = closing_stock_option()
    receipts: Series | None = receipts_option()
    lead_time: LeadTime = lead_time_option()
    lot_multiple: Positive | None = option(
        "", "each lot is a whole number of these; leave out for any size", 25, default=None
    )

    def _check_demand(self) -> None:
        arrivals(self.receipts, len(self.demand))

    def planned_demand(self) -> np.ndarray:
        return np.array(self.demand)

    @cached_property
    def netted(self) -> Netted:
        receipts = arrivals(self.receipts, self.horizon)
        net = signed if self._receipts_may_clear_backlog else netted
        found = net(self.periods["demand"], self.opening_stock, self.closing_stock, receipts)
        if self.lot_multiple and not self._may_be_late.any():
            return in_multiples(found, self.lot_multiple, self.least_demand)
        return found

    @cached_property
    def least_demand(self) -> float:
        return float(least_of(self.periods["demand"]))

    def tolerance(self, size: Any) -> Any:
        """How far a plan may pass a limit, among amounts of this size."""
        return tolerance(size, self.least_demand)

    @property
    def _receipts_may_clear_backlog(self) -> bool:
        return any(self.receipts or ()) and bool(self._may_be_late.any())

    @property
    def _supplied(self) -> float:
        """All that does not have to be made."""
        return self.opening_stock + sum(self.receipts or ())

    @property
    def open_capacity(self) -> np.ndarray:
        """It is 0 within the lead time, and in a period whose capacity is below its minimum lot."""
        capacity = self.periods["capacity"]
        is_open = (capacity >= self.periods["min_lot"]) & (
            np.arange(self.horizon) >= self.lead_time
        )
        return np.where(is_open, capacity, 0.0)

    @property
    def usable_capacity(self) -> np.ndarray:
        """The largest lot that each period allows."""
        if not self.lot_multiple:
            return self.open_capacity
        most = self._times_multiple(
            np.floor(self.open_capacity / self.lot_multiple * (1 + NOISE / 2))
        )
        return np.where(most >= self.periods["min_lot"] * (1 - NOISE / 2), most, 0.0)

    def _times_multiple(self, counts: np.ndarray) -> np.ndarray:
        size = as_written(self.lot_multiple or 1)
        return np.array([float(int(n) * size) if n < math.inf else n for n in counts.tolist()])

    def whole_lot(self, amount: float) -> float:
        """An amount, rounded up to the lot multiple if there is one."""
        return (
            float(rounded_up(as_written(amount), self.lot_multiple, self.least_demand))
            if self.lot_multiple
            else amount
        )

    @property
    def largest_lots(self) -> np.ndarray:
        """The big M. No cost is negative, so a lot beyond all that is needed gains nothing."""
        total = float(max(accumulate(map(as_written, self.netted.need), initial=Fraction(0))))
        if total % 1 and not self.lot_multiple:  # Leave room for the rounding of the balance rows.
            total += NOISE * (total + self._supplied)
        useful = [self.whole_lot(max(total, least)) for least in self.periods["min_lot"].tolist()]
        room = 1 + NOISE * bool((self.lot_multiple or 0) % 1)  # As doubles, 3 × 0.1 exceeds 0.3.
        return np.minimum(self.open_capacity, np.minimum(self.usable_capacity, useful) * room)

    def formulate(self, *, tight: bool = True, until: float = math.inf) -> Any:
        """Without `tight`, this is the textbook's model, whose relaxation is weak.

        No rows that tighten it are made after `until`, on `time.monotonic`.
        """
        from .flow import textbook_model
        from .windows import tighten

        model, parts = textbook_model(self.name, plant := self._plant())
        if tight and plant.has_windows:
            tighten(model, plant, until)
        return self.with_objective(model, parts)

    def cover(self, block: Any, final: Any) -> Coverage:
        from .restrictions import cover, theorems

        if not final.is_users and is_built_in(type(self)):
            return Coverage(assumptions=theorems(block, hasattr(block, "windows"), True))
        return Coverage.of([super().cover(block, final), cover(block, self._plant(), final)])

    def _plant(self) -> Any:
        from .flow import Plant

        return Plant(
            periods=self.periods,
            opening_stock=self.opening_stock,
            closing_stock=self.closing_stock,
            receipts=arrivals(self.receipts, self.horizon),
            netted=self.netted,
            capacity=np.where(
                np.arange(self.horizon) < self.lead_time, 0, self.periods["capacity"]
            ),
            largest_lots=self.largest_lots,
            lot_multiple=self.lot_multiple,
            may_be_late=self._may_be_late,
            has_windows=not self._receipts_may_clear_backlog,
        )

    def policy_in(self, model: Any) -> Policy:
        columns = {"quantities": model.quantity, "stock": model.stock, "backlog": model.backlog}
        return {key: [v.value + 0.0 for v in columns[key].values()] for key in self.policy_keys()}

    def policies_in(self, model: Any) -> Iterator[Policy]:
        """A solver's plan meets its limits only within a tolerance, so it is moved on to them."""
        as_found = self.policy_in(model)
        made = np.array([float(f"{lot:.15g}") for lot in as_found["quantities"]])
        made *= [each.value > 0.5 for each in model.setup.values()]
        for share in _SOLVER_ERRORS:
            with suppress(InfeasiblePolicy):
                lots = self._snapped(made, share * (self._supplied + made.sum()))
                yield self.price({"quantities": lots}).policy
                break
        yield as_found

    def _snapped(self, made: np.ndarray, near: float) -> np.ndarray:
        if not self.lot_multiple:
            return snapped(made, self.periods, self.netted, near)
        whole = self._times_multiple((made / self.lot_multiple).round())
        return np.where(np.abs(whole - made) <= near + 1e-5 * self.lot_multiple, whole, made)

    def hold(self, model: Any, policy: Mapping[str, Any], edits: Any) -> None:
        made = self._quantities_of(policy, least=-1e100)
        net = self.net_stock(made)
        values = self.assignments(model, self._described(made, net))
        pairs = zip(model.stock.values(), model.backlog.values(), strict=True)
        has_both = any(stock.value and backlog.value for stock, backlog in pairs)
        hold_plan(model.quantity, values, self._supplied + np.abs(made).sum(), edits, has_both)
        if hasattr(model, "early_share"):
            from .windows import hold_shares

            hold_shares(model, self.netted, net, edits)

    def assignments(self, model: Any, policy: Mapping[str, Any]) -> list[tuple[Any, float]]:
        made = policy["quantities"]
        columns = [
            (model.quantity, made),
            (model.setup, [int(quantity > 0) for quantity in made]),
            (model.stock, policy["stock"]),
            (model.backlog, policy.get("backlog", [0.0] * self.horizon)),
        ]
        if self.lot_multiple:
            columns.append((model.multiples, [round(lot / self.lot_multiple) for lot in made]))
        return [pair for var, values in columns for pair in zip(var.values(), values, strict=True)]

    def policy_keys(self) -> list[str]:
        return ["quantities", "stock", *["backlog"] * (self.backorder_cost is not None)]

    def price(self, policy: Mapping[str, Any]) -> Priced:
        made, at = self._quantities_of(policy), self.periods
        net = self.net_stock(made)
        self._check_plan(made, net)
        components = {
            "setup": at["setup_cost"] @ (made > 0),
            "holding": at["holding_cost"] @ np.maximum(net, 0),
            "production": at["unit_cost"] @ made,
            "backorders": at["backorder_cost"][net < 0] @ -net[net < 0],
        }
        return Priced(self._described(made, net), {k: float(v) for k, v in components.items()})

    def net_stock(self, made: np.ndarray) -> np.ndarray:
        """Each period's closing stock, which is negative where there is a backlog."""
        need, standing = self.netted
        room = self.tolerance(self._supplied + np.cumsum(made + np.abs(need)))
        return standing + closing_stocks(made[None], need[None], room[None])[0]

    def unavoidable_cost(self) -> float:
        need, standing = self.netted
        at = self.periods
        return float(at["unit_cost"].min() * max(need.sum(), 0) + at["holding_cost"] @ standing)

    def overloaded(self) -> str | None:
        need, standing = self.netted
        limit, due, most = (
            self.periods["storage_limit"],
            need.cumsum(),
            self.usable_capacity.cumsum(),
        )
        sizes = np.abs(need).cumsum()
        noise = self.tolerance(sizes + self._supplied * self._receipts_may_clear_backlog)
        noise += np.arange(self.horizon) * ULP * sizes  # That of the sums here.
        cause = (
            "Every plan" if self.receipts or self.lot_multiple else "The opening or closing stock"
        )
        for t in np.flatnonzero(standing > limit + self.tolerance(limit)).tolist():
            return (
                f"{cause} leaves {standing[t]:.13g} in {self.period_name(t)}, "
                f"more than storage_limit ({limit[t]:.13g})."
            )
        for t in np.flatnonzero((due > most + noise) & ~self._may_be_late).tolist():
            if t < self.lead_time:
                short = sum(self.demand[: t + 1]) + self.closing_stock * (t == self.horizon - 1)
                short -= self.opening_stock + sum((self.receipts or ())[: t + 1])
                return too_early(self.period_name(t), short, self.lead_time)
            idle = (self.periods["capacity"] < self.periods["min_lot"])[: t + 1].any()
            return (
                f"By {self.period_name(t)}, {due[t]:.13g} must be made, but capacity allows only "
                f"{most[t]:.13g}{', as min_lot is above it' * bool(idle)}"
                f"{' in whole multiples' * bool(self.lot_multiple)}."
            )
        return None

    @property
    def _may_be_late(self) -> np.ndarray:
        return np.append(np.isfinite(self.periods["backorder_cost"][:-1]), False)

    def _described(self, made: np.ndarray, net: np.ndarray) -> Policy:
        columns = made, np.maximum(net, 0.0), np.maximum(0.0 - net, 0.0)
        return {key: each.tolist() for key, each in zip(self.policy_keys(), columns, strict=False)}

    def _quantities_of(self, policy: Mapping[str, Any], least: float = 0) -> np.ndarray:
        for key in policy.keys() - {"quantities", "stock", "backlog"}:
            raise InputError(unknown("policy key", key, self.policy_keys()))
        given = policy.get("quantities")
        given = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(given, (list, tuple)) or len(given) != self.horizon:
            raise InputError(f"quantities must be a list of {self.horizon} numbers, one per period")
        amount = Decision(least, 1e100)
        return np.array([amount.admit(*pair) for pair in flattened({"quantities": given})])

    def _check_plan(self, made: np.ndarray, net: np.ndarray) -> None:
        capacity, min_lot, limit = (
            self.periods[k] for k in ("capacity", "min_lot", "storage_limit")
        )
        room, near = limit + self.tolerance(self._supplied + made.cumsum()), self.tolerance(made)
        for t, (lot, stock) in enumerate(zip(made.tolist(), net.tolist(), strict=True)):
            if lot > capacity[t] + near[t]:
                fault = f"makes {lot:.13g}, more than capacity ({capacity[t]:.13g})"
            elif lot and t < self.lead_time:
                fault = f"gets {lot:.13g} before lead_time ({self.lead_time}) has passed"
            elif self.lot_multiple and abs(math.remainder(lot, self.lot_multiple)) > near[t]:
                fault = f"makes {lot:.13g}, no multiple of lot_multiple ({self.lot_multiple:.13g})"
            elif 0 < lot < min_lot[t] - near[t]:
                fault = f"makes {lot:.13g}, less than min_lot ({min_lot[t]:.13g})"
            elif stock > room[t]:
                fault = f"closes with {stock:.13g}, more than storage_limit ({limit[t]:.13g})"
            elif stock < 0 and (self.backorder_cost is None or t == self.horizon - 1):
                fault = f"closes {-stock:.6g} short of demand"
            elif t == self.horizon - 1 and stock < self.closing_stock:
                fault = (
                    f"closes with {stock:.13g}, less than closing_stock ({self.closing_stock:.13g})"
                )
            else:
                continue
            raise InfeasiblePolicy(f"{self.period_name(t)} {fault}")
