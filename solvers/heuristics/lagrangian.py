"""Hadley and Whitin's search for one multiplier per shared limit, with each item solved locally."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy  # It loads scipy.optimize on first use, so that no other method waits for that.

from lotproof.models import LotModel, MultiItem
from lotproof.models.core.base import Policy
from lotproof.models.core.decisions import flattened, shaped_like

from .registry import register_heuristic
from .scale_down import fits, own_optima, shrunk_to_fit
from .steps import HeuristicFailure, record

_SETTLED = 1e-7
_MARGIN = 1e-5
"""Several multipliers are aimed this far inside their limits, so that all of the limits hold."""


@register_heuristic("multi-item", "lagrangian", position=2)
def lagrangian(p: MultiItem) -> Policy:
    """Raise each limit's multiplier until the items, which pay it, just keep to the limit."""
    search = _Search(p)
    if not p.shared:
        return {"items": search.policies}
    for name in p.shared:
        search.settle(name)
    if sum(price > 0 for price in search.prices.values()) > 1 or not search.feasible:
        search.settle_together()
    last = search.policies
    try:
        last = last if fits(p, last) else shrunk_to_fit(p, last)
    except HeuristicFailure:
        last = search.feasible or last
    return {"items": min(filter(None, (last, search.feasible)), key=search.cost)}


class _Search:
    def __init__(self, p: MultiItem) -> None:
        self.p, self.items = p, list(p.members.values())
        self.policies, self.prices = own_optima(p), dict.fromkeys(p.shared, 0.0)
        self.feasible: list[Policy] | None = None
        """The cheapest policies met that keep to every limit."""

    def cost(self, policies: list[Policy]) -> float:
        pairs = zip(self.items, policies, strict=True)
        return sum(item.sign * item.cost_at(own) for item, own in pairs)

    def unit_price(self, name: str) -> float:
        """The multiplier at which a limit is worth as much as the whole cost."""
        return abs(self.cost(self.policies)) / (abs(self.p.shared[name].limit) or 1.0) or 1.0

    def settle(self, name: str) -> None:
        """Bracket the multiplier at which one limit just holds, then find it by Brent's method."""

        @cache
        def excess(price: float) -> float:
            return self.excesses({name: price})[name]

        low, high, unit = 0.0, 0.0, self.unit_price(name)
        while excess(high) > 0:
            low, high = high, 4 * high or unit / 10
            if high > 1e9 * unit:
                raise HeuristicFailure(f"no multiplier makes the items keep to {name}")
        if high:
            self.excesses(
                {
                    name: scipy.optimize.brentq(
                        excess, low, high, rtol=_SETTLED, xtol=_SETTLED * high / 100
                    )
                }
            )

    def settle_together(self) -> None:
        """Maximise the dual function, whose slope in each multiplier is the limit's excess."""
        names, size = list(self.prices), abs(self.cost(self.policies)) or 1.0
        units = np.array([self.unit_price(name) for name in names])

        def minus_dual(shares: np.ndarray) -> tuple[float, np.ndarray]:
            found = self.excesses(dict(zip(names, (shares * units).tolist(), strict=True)))
            slope = np.array([*found.values()]) * units / size + _MARGIN
            return -(self.cost(self.policies) / size + shares @ slope), -slope

        start, bounds = np.array([*self.prices.values()]) / units, [(0, 1e9)] * len(names)
        options = {"maxfun": 40, "ftol": 0, "gtol": _MARGIN / 2}
        scipy.optimize.minimize(
            minus_dual, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )

    def excesses(self, prices: dict[str, float]) -> dict[str, float]:
        """Let every item answer to new prices. Returns by how much they then break each limit."""
        if self.prices | prices != self.prices:
            self.prices |= prices
            pairs = zip(self.items, self.policies, strict=True)
            self.policies = [_local_optimum(item, self.share_of(item), own) for item, own in pairs]
        limits = self.p.shared_limits(self.p.uses_at(self.policies))
        record(
            **{f"{name} multiplier": price for name, price in self.prices.items()},
            **{f"{name} use": limit.left for name, limit in limits.items()},
            cost=self.cost(self.policies),
        )
        if all(limit.excess <= 0 for limit in limits.values()):
            self.feasible = min(filter(None, (self.feasible, self.policies)), key=self.cost)
        return {name: limit.excess for name, limit in limits.items()}

    def share_of(self, item: LotModel) -> Callable[[Policy], float]:
        def share(policy: Policy) -> float:
            use = self.p.use(item, item.values_at(policy))
            paid = sum(self.prices[name] * use[name] for name in use)
            return item.sign * item.cost_at(policy) + paid

        return share


def _local_optimum(item: LotModel, share: Callable[[Policy], float], start: Policy) -> Policy:
    """SLSQP in the continuous decisions; and a step of 1 in an integer, while that pays."""
    decisions = [decision for _, decision in flattened(item.decisions_in(start))]
    moving = [i for i, d in enumerate(decisions) if not d.integer and d.low < d.high]
    low, high = np.array([decisions[i].bounds for i in moving]).reshape(-1, 2).T
    is_log, size = low > 0, abs(share(start)) or 1.0
    unit = np.where(is_log | (high - low > 1e6), 1.0, high - low)
    scales: dict[str, float] = {}
    kinds: dict[str, list[str]] = {}
    for name, limit in item.limits_at(start).items():
        scales[name] = (-1 if limit.sense == ">=" else 1) / (abs(limit.right) or 1.0)
        kinds.setdefault("eq" if limit.sense == "==" else "ineq", []).append(name)

    def coordinates(x: np.ndarray) -> np.ndarray:
        return np.where(is_log, np.log(np.where(is_log, x, 1)), x / unit)

    def descend(flat: list[float]) -> tuple[float, list[float]]:
        def placed(y: np.ndarray) -> list[float]:
            x = np.clip(np.where(is_log, np.exp(np.minimum(y, 200)), y * unit), low, high)
            moved = dict(zip(moving, x.tolist(), strict=True))
            return [moved.get(i, value) for i, value in enumerate(flat)]

        def room(y: np.ndarray, names: list[str]) -> list[float]:
            limits = item.limits_at(shaped_like(start, placed(y)))
            return [(limits[k].right - limits[k].left) * scales[k] for k in names]

        y = coordinates(np.array([flat[i] for i in moving], dtype=float))
        if moving:
            y = scipy.optimize.minimize(
                lambda y: share(shaped_like(start, placed(y))) / size,
                y,
                method="SLSQP",
                bounds=list(zip(coordinates(low), coordinates(high), strict=True)),
                constraints=[{"type": k, "fun": room, "args": (v,)} for k, v in kinds.items()],
                options={"ftol": 1e-13, "maxiter": 100},
            ).x
        found = shaped_like(start, placed(y))
        return share(found) if item.keeps_limits(found) else math.inf, placed(y)

    flat = [value for _, value in flattened(start)]
    best = min(descend(flat), (share(start), flat))
    for i, step in ((i, step) for i, d in enumerate(decisions) if d.integer for step in (-1, 1)):
        while decisions[i].bounds[0] <= best[1][i] + step <= decisions[i].bounds[1]:
            tried = descend([value + step * (j == i) for j, value in enumerate(best[1])])
            if not tried[0] < best[0] - 1e-12 * size:
                break
            best = tried
    return shaped_like(start, best[1])
