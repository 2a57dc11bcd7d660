"""Random instances, varied in the ways that Trigeiro, Thomas and McClain's set is."""

import math

import numpy as np

from ...core.ranges import Range, Recipe, Values, rounded

_MEAN_DEMAND = 100
_MOST_ITEMS = 1000


def _from_draws(v: Values) -> Values:
    """Every instance has a plan: capacity is raised if lot-for-lot, made early, would not fit."""
    count, horizon = int(v["item_count"]), int(v["horizon"])
    if not (1 <= count <= _MOST_ITEMS and 1 <= horizon <= 1000 and v["load"] > 0):
        raise ValueError("item_count and horizon must be from 1 to 1,000, and load above 0")
    # NumPy keeps the stream of its legacy generator fixed from one release to the next.
    stream = np.random.RandomState(int(v["draw"]))

    def around(mean: float, spread: float, *shape: int) -> np.ndarray:
        return mean * stream.uniform(1 - spread, 1 + spread, shape)

    demand = around(_MEAN_DEMAND, v["demand_spread"], count, horizon).round()
    demand[:, :4] *= stream.random_sample(demand[:, :4].shape) >= v["idle_share"]
    holding = around(1, 0.2, count).round(1)
    setup_costs = around(_MEAN_DEMAND * v["time_between_orders"] ** 2 / 2, 0.5, count) * holding
    setup_times = around(v["mean_setup_time"], 0.5, count).round()
    work = (demand + setup_times[:, None] * (demand > 0)).sum(axis=0)
    # With every setup made in each period, the rest of its time can serve any later demand.
    least = setup_times.sum() + (demand.sum(axis=0).cumsum() / np.arange(1, horizon + 1)).max()
    items = [
        {
            "name": str(i + 1),
            "demand": demand[i].tolist(),
            "setup_cost": rounded(setup_costs[i], 3),
            "holding_cost": float(holding[i]),
            "setup_time": float(setup_times[i]),
        }
        for i in range(count)
    ]
    return {"items": items, "capacity": math.ceil(max(work.mean() / v["load"], least))}


RECIPE = Recipe(
    {
        "item_count": Range(3, 10, integer=True, meaning="number of items"),
        "horizon": Range(6, 15, integer=True, meaning="number of periods"),
        "demand_spread": Range(0.25, 1, meaning="demand is 100, ± up to this share"),
        "idle_share": Range(0.1, 0.5, meaning="chance of no demand in periods 1 to 4"),
        "time_between_orders": Range(1, 4, meaning="periods that an EOQ lasts, on average"),
        "mean_setup_time": Range(10, 45, meaning="a unit takes 1"),
        "load": Range(0.75, 1, meaning="lot-for-lot's mean time / capacity, at most"),
        "draw": Range(0, 2**31, integer=True, meaning="the seed of the items' own values"),
    },
    _from_draws,
)
