"""A plugin of each kind, written against the names of release 0.1.0. Do not bring it up to date."""

from typing import ClassVar

import numpy as np

import lotproof
from lotproof.models import (
    ContinuousReview,
    Count,
    Decision,
    LotModel,
    NonNegative,
    Number,
    PerPeriod,
    Positive,
    ScheduleModel,
    Series,
    Share,
    exp,
    log,
    normal_loss,
    parameter,
    safety_factor,
    sqrt,
)


@lotproof.register_model
class OldLot(LotModel):
    model = "old-lot"
    title = "A lot model of release 0.1.0"
    parties: ClassVar = {"vendor": ("setup",), "buyer": ("holding", "risk", "extra")}

    setup: Positive = parameter("K", "money", 800)
    holding: Positive = parameter("h", "money", 2)
    shortage: NonNegative = parameter("b", "money", 30, default=30.0)
    bonus: Number = parameter("", "money", -1, default=-1.0)
    share: Share = parameter("", "", 0.05, default=0.05)
    most: Count = parameter("", "", 4, default=4)

    def decisions(self):
        return {
            "lot": Decision.positive(sqrt(self.setup / self.holding)),
            "k": Decision.safety_factor(),
            "n": Decision(1, self.most, integer=True),
        }

    def costs(self, x):
        return {
            "setup": self.setup / x.lot / x.n,
            "holding": self.holding * (x.lot * x.n**2 + x.k),
            "risk": self.shortage * normal_loss(x.k),
            "extra": 9 + self.bonus * self.share + log(exp(x.n)),
        }

    def derived(self, x):
        return {"batch": x.lot * x.n}

    def limits(self, x):
        return {"fits": (x.lot, 15)}


@lotproof.register_heuristic("old-lot", "guess")
def guess(instance):
    """A fixed lot."""
    lotproof.record(step=1)
    return {"lot": 10, "k": safety_factor(instance.holding, instance.shortage), "n": 1}


@lotproof.register_model
class OldSchedule(ScheduleModel):
    model = "old-schedule"
    per_period = ("setup",)

    demand: Series = parameter("", "units", [20, 50, 10, 50])
    setup: PerPeriod = parameter("", "money", 100)
    rate: Positive = parameter("", "money", 1)
    max_run_length: Count | None = parameter("", "periods", None, default=None)

    def planned_demand(self):
        return np.array(self.demand)

    def run_costs(self, runs):
        holding = runs.carrying(np.full(self.horizon, self.rate))
        return {"setup": runs.once(self.periods["setup"]), "holding": holding}


@lotproof.register_heuristic("old-schedule", "one-run")
def one_run(instance):
    return {"runs": [(1, len(instance.planned_demand()))]}


@lotproof.register_model
class OldVariant(ContinuousReview):
    model = "old-variant"

    def limits(self, x):
        return {"small": (x.order_quantity, 1000)}


def by_file(instance):
    return {"order_quantity": 2000, "safety_factor": instance.best_safety_factor(0.04)}
