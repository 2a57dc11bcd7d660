"""Wangsa and Iskandar: production runs and buffers for orders that change a day ahead."""

from functools import cached_property
from operator import add
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.fields import MAX_PERIODS, Count, Number, PerPeriod, Positive, Series, parameter
from ..core.ranges import (
    IDLE_PERIODS,
    MARKUP,
    RUN_LIMIT,
    Choice,
    Range,
    Recipe,
    Values,
    rounded,
    with_idle_periods,
)
from ..core.registry import register_model
from ..formulas.functions import normal_loss, safety_factor
from ..formulas.precise import on_paper
from .base.periods import Periods
from .base.runs import Runs
from .base.schedule import ScheduleModel

History = Annotated[tuple[Series, ...], Field(max_length=MAX_PERIODS)]
Changes = Annotated[tuple[Number, ...], Field(min_length=1, max_length=MAX_PERIODS)]


def _from_draws(v: Values) -> Values:
    orders = with_idle_periods(v, "orders")
    peak = max(o + m for o, m in zip(orders, v["change_mean"], strict=True))
    return {
        "orders": orders,
        "purchase_price": rounded(v["production_cost"] * (1 + v["markup"])),
        "production_rate": rounded(max(peak, 1) * (1.001 + v["spare_capacity"])),
        "max_run_length": v["max_run_length"] or None,
    }


_RECIPE = Recipe(
    {
        "contract": Choice(("traditional", "consignment")),
        "horizon": Range(5, 15, integer=True, meaning="number of periods"),
        "orders": Range(20, 600, integer=True, each="horizon"),
        **IDLE_PERIODS,
        "change_mean": Range(-60, 150, zero=0.2, integer=True, each="horizon"),
        "change_sd": Range(5, 350, zero=0.1, integer=True, each="horizon"),
        "setup_cost": Range(2e4, 2e6),
        "transport_cost": Range(5e3, 2e5, zero=0.1),
        "order_cost": Range(1e4, 3e5),
        "unloading_cost": Range(1e3, 5e4, zero=0.1),
        "production_cost": Range(5e3, 5e4),
        "markup": MARKUP,
        "storage_cost": Range(1e3, 2e4, zero=0.1),
        "backorder_cost": Range(500, 2e5),
        "holding_rate": Range(0.002, 0.03),
        "spare_capacity": Range(0.02, 20, meaning="production_rate / peak demand − 1"),
        "max_run_length": RUN_LIMIT,
    },
    _from_draws,
)


@register_model
class Consignment(ScheduleModel):
    model = "consignment"
    title = "Production runs and buffers for changing orders, under two contracts"
    random_instances = _RECIPE
    parties: ClassVar = {
        "supplier": ("setup", "transport", "cycle_stock", "buffer_stock", "backorders"),
        "buyer": ("ordering", "buyer_holding"),
    }
    per_period = (
        "setup_cost",
        "transport_cost",
        "order_cost",
        "unloading_cost",
        "production_cost",
        "purchase_price",
        "storage_cost",
        "backorder_cost",
    )

    contract: Literal["traditional", "consignment"] = parameter(
        "", '"traditional" or "consignment"', "consignment"
    )
    orders: Series = parameter("", "units, one value per period", [180, 180, 240, 240, 0])
    history_orders: History | None = parameter(
        "", "units ordered, one row per past week", None, default=None
    )
    history_actuals: History | None = parameter(
        "", "units taken, one row per past week", None, default=None
    )
    change_mean: Changes | None = parameter(
        "μ",
        "mean of actual − order per weekday, if no history",
        [50, 190, 35, 120, 15],
        default=None,
    )
    change_sd: Series | None = parameter(
        "σ", "its standard deviation, if no history", [170, 330, 90, 135, 85], default=None
    )
    setup_cost: PerPeriod = parameter("Av", "cost per run", 200_000)
    transport_cost: PerPeriod = parameter("F", "cost per run", 50_000)
    order_cost: PerPeriod = parameter("Ap", "cost per run", 90_000)
    unloading_cost: PerPeriod = parameter("Ar", "cost per run", 10_000)
    production_cost: PerPeriod = parameter("Cv", "cost per unit", 20_000)
    purchase_price: PerPeriod = parameter("Cb", "cost per unit", 25_000)
    storage_cost: PerPeriod = parameter("Cw", "cost per unit", 10_000)
    backorder_cost: PerPeriod = parameter("Cs", "cost per unit short", 50_000)
    holding_rate: Positive = parameter("r", "share of a unit's value per period", 0.01)
    production_rate: Positive | None = parameter(
        "P", "most units per run; leave out for no limit", 3000, default=None
    )
    max_run_length: Count | None = parameter(
        "", "most periods per run; leave out for the horizon", 5, default=None
    )
    objective: Literal["relevant", "system"] = parameter(
        "", '"relevant" minimises ΣTRC, "system" the ledger', "relevant", default="relevant"
    )

    @model_validator(mode="before")
    @classmethod
    def _one_change_for_every_day(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        single = [k for k in ("change_mean", "change_sd") if isinstance(data.get(k), (int, float))]
        return data | {key: [data[key]] for key in single}

    def _check_demand(self) -> None:
        pairs = ("history_orders", "history_actuals"), ("change_mean", "change_sd")
        given = tuple(name for pair in pairs for name in pair if getattr(self, name) is not None)
        if given not in pairs:
            raise ValueError(
                "give either history_orders and history_actuals, or change_mean and change_sd; "
                f"found {', '.join(given) or 'neither'}"
            )
        if self.change_mean and self.change_sd:
            means, spreads = len(self.change_mean), len(self.change_sd)
            if means != spreads and min(means, spreads) > 1:
                raise ValueError(f"change_sd has {spreads} values; give {means}, as in change_mean")
            return
        orders, actuals = self.history_orders or (), self.history_actuals or ()
        if len(orders) < 2:
            raise ValueError("history_orders needs at least 2 weeks to give a standard deviation")
        if len(actuals) != len(orders):
            raise ValueError(
                f"history_actuals has {len(actuals)} weeks; give {len(orders)}, "
                "as in history_orders"
            )
        for name, weeks in zip(given, (orders, actuals), strict=True):
            for i, week in enumerate(weeks, start=1):
                if len(week) != len(orders[0]):
                    raise ValueError(
                        f"{name}[{i}] has {len(week)} days; give {len(orders[0])}, "
                        "as in history_orders[1]"
                    )

    @model_validator(mode="after")
    def _check_buffer(self) -> Self:
        for t in np.flatnonzero((self.rates["h2"] == 0) & (self.periods["backorder_cost"] > 0)):
            name = "purchase_price" if self.contract == "consignment" else "production_cost"
            raise ValueError(
                f"{name} (0 in period {t + 1}) must be greater than 0, "
                "or the buffer is free and grows without end"
            )
        return self

    def changes(self) -> tuple[np.ndarray, np.ndarray]:
        """μ and σ of actual − order, for each period."""
        if self.history_orders and self.history_actuals:
            past = np.array(self.history_actuals) - np.array(self.history_orders)
            days = np.vstack([self.history_actuals, np.negative(self.history_orders)]).T
            mean = np.array([on_paper(lambda *x: sum(x) / len(past), *day) for day in days])
            sd = past.std(axis=0, ddof=1)
        else:
            mean, sd = np.array(self.change_mean), np.array(self.change_sd)
        return np.resize(mean, len(self.orders)), np.resize(sd, len(self.orders))

    def planned_demand(self) -> np.ndarray:
        """Eq. 2."""
        pairs = zip(self.orders, self.changes()[0].tolist(), strict=True)
        return np.maximum(0, [on_paper(add, *pair) for pair in pairs])

    @property
    def capacity(self) -> float:
        return self.production_rate or np.inf

    @cached_property
    def rates(self) -> Periods:
        """The holding costs of cycle stock (h1), buffer (h2) and the buyer (h3), and σ²."""
        r, p = self.holding_rate, self.periods
        Cv, Cb, Cw = p["production_cost"], p["purchase_price"], p["storage_cost"]
        if self.contract == "traditional":
            h1, h2, h3 = r * (Cv + Cw), r * (Cv + Cw), r * (Cb + Cw)
        else:
            h1, h2, h3 = r * Cv, r * Cb, r * Cw
        to_end = h2[::-1].cumsum()[::-1]
        variance = self.changes()[1] ** 2
        return Periods({"h1": h1, "h2": h2, "h3": h3, "h2_to_end": to_end, "variance": variance})

    def buffer(self, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        """The buffer factor m (eqs. 13 and 14), and the run's σ."""
        holding = runs.first(self.rates["h2"]) * runs.length
        m = safety_factor(holding, runs.first(self.periods["backorder_cost"]))
        return m, np.sqrt(runs.total(self.rates["variance"]))

    def relevant_parts(self, runs: Runs) -> dict[str, np.ndarray]:
        """TRC, by part (eqs. 4 and 5)."""
        m, sigma = self.buffer(runs)
        stock = (runs.length * runs.demand).cumsum(axis=1) - runs.quantity**2 / (2 * self.capacity)
        return {
            "setup": runs.once(self.periods["setup_cost"]),
            "transport": runs.once(self.periods["transport_cost"]),
            "cycle_stock": runs.first(self.rates["h1"]) * stock,
            "buffer_stock": runs.first(self.rates["h2"]) * runs.length * m * sigma,
            "backorders": runs.first(self.periods["backorder_cost"]) * sigma * normal_loss(m),
        }

    def ledger_parts(self, runs: Runs) -> dict[str, np.ndarray]:
        """Each run's entries in the ledger (eqs. 19–37), where a buffer is held to the end."""
        m, sigma = self.buffer(runs)
        return self.relevant_parts(runs) | {
            "cycle_stock": runs.carrying(self.rates["h1"]),
            "buffer_stock": runs.first(self.rates["h2_to_end"]) * m * sigma,
            "ordering": runs.once(self.periods["order_cost"] + self.periods["unloading_cost"]),
            "buyer_holding": runs.carrying(self.rates["h3"]),
        }

    def run_costs(self, runs: Runs) -> dict[str, np.ndarray]:
        return self.ledger_parts(runs) if self.objective == "system" else self.relevant_parts(runs)

    def relevant_cost(self, runs: Runs) -> np.ndarray:
        return sum(self.relevant_parts(runs).values(), np.zeros(()))

    def run_details(self, runs: Runs) -> dict[str, np.ndarray]:
        m, sigma = self.buffer(runs)
        return {"quantity": runs.quantity, "buffer_factor": m, "buffer_stock": m * sigma}

    def _ledger(self, starts: np.ndarray, ends: np.ndarray) -> dict[str, Any]:
        parts = self.gather(self.ledger_parts, starts, ends)
        ledger: dict[str, Any] = {}
        for party, names in self.parties.items():
            entries = {name: float(parts[name].sum()) for name in names}
            ledger[party] = entries | {"total": sum(entries.values())}
        return ledger | {"total": sum(entries["total"] for entries in ledger.values())}
