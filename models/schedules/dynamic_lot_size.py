"""Wagner and Whitin's dynamic lot size model."""

from functools import cached_property

import numpy as np

from ..core.fields import Count, NonNegative, PerPeriod, Series, parameter
from ..core.ranges import PERIOD_RANGES, RUN_LIMIT, Recipe, Values, with_idle_periods
from ..core.registry import register_model
from .base.runs import Runs
from .base.schedule import ScheduleModel
from .base.stock import (
    LeadTime,
    Netted,
    arrivals,
    closing_stock_option,
    lead_time_option,
    netted,
    opening_stock_option,
    receipts_option,
)


def _from_draws(v: Values) -> Values:
    return {"demand": with_idle_periods(v, "demand"), "max_run_length": v["max_run_length"] or None}


_RECIPE = Recipe({**PERIOD_RANGES, "max_run_length": RUN_LIMIT}, _from_draws)


@register_model
class DynamicLotSize(ScheduleModel):
    model = "dynamic-lot-size"
    title = "Production runs for known, varying demand (Wagner–Whitin)"
    random_instances = _RECIPE
    per_period = ("setup_cost", "holding_cost", "unit_cost")

    demand: Series = parameter(
        "", "units, one value per period", [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41]
    )
    setup_cost: PerPeriod = parameter("", "cost per run", 54)
    holding_cost: PerPeriod = parameter("", "cost per unit of closing stock", 0.4)
    unit_cost: PerPeriod = parameter("", "cost per unit made", 0, default=0.0)
    max_run_length: Count | None = parameter(
        "", "most periods per run; leave out for the horizon", 6, default=None
    )
    opening_stock: NonNegative = opening_stock_option()
    closing_stock: NonNegative = closing_stock_option()
    receipts: Series | None = receipts_option()
    lead_time: LeadTime = lead_time_option()

    @property
    def earliest(self) -> int:
        return self.lead_time

    @cached_property
    def netted(self) -> Netted:
        receipts = arrivals(self.receipts, len(self.demand))
        return netted(np.array(self.demand), self.opening_stock, self.closing_stock, receipts)

    def planned_demand(self) -> np.ndarray:
        return self.netted.need

    def run_costs(self, runs: Runs) -> dict[str, np.ndarray]:
        costs = {
            "setup": runs.once(self.periods["setup_cost"]),
            "holding": runs.carrying(self.periods["holding_cost"]),
            "production": runs.first(self.periods["unit_cost"]) * runs.quantity,
        }
        if self.opening_stock or self.closing_stock or self.receipts:
            standing = self.periods["holding_cost"] * self.netted.standing
            costs["opening_and_closing_stock"] = runs.total(standing)
        return costs

    def relevant_cost(self, runs: Runs) -> np.ndarray:
        """Setup and holding: the textbook rules take no notice of the unit cost."""
        costs = self.run_costs(runs)
        return costs["setup"] + costs["holding"]

    def unavoidable_cost(self) -> float:
        at = self.periods
        standing = at["holding_cost"] @ self.netted.standing
        return float(at["unit_cost"].min() * at["demand"].sum() + standing)
