"""The decisions that round to the ones that a table prints."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import minimize

from lotproof.instances.policy_tables import PrintedCase
from lotproof.models import LotModel
from lotproof.models.core.base import Policy
from lotproof.models.core.decisions import Decision, flattened, shaped_like
from lotproof.models.core.errors import InfeasiblePolicy
from lotproof.models.lots.base.limits import Limit

_MOST_DIMENSIONS = 7
_SCATTERED = 64
_NOISE = 1e-7
"""A point may break a limit by this share of the limit's change across the box."""


class Rounding:
    """A box within the decisions' own ranges. A point has a share, 0 to 1, of each wide side."""

    def __init__(
        self, p: LotModel, case: PrintedCase, strict: bool = False, best: Policy | None = None
    ) -> None:
        """If `strict`, the keys that follow from the decisions must round to the printed ones too.

        They always must if one of them stands in for a decision. The point nearest to `best`, an
        optimal policy, is among the samples.
        """
        self._p, self._shape = p, p.decisions_in(case.policy)
        unprinted = (d for name, d in self._shape.items() if name not in case.policy)
        is_implied = any(isinstance(d, Decision) and d.low < d.high for d in unprinted)
        implied = _implied_ranges(p, case) if is_implied else {}
        self._derived = {
            key: (value, case.units[key] / 2)
            for key, value in case.policy.items()
            if (strict or is_implied) and key not in self._shape and not isinstance(value, list)
        }
        ranges = []
        for name, decisions in self._shape.items():
            given = case.policy.get(name, getattr(decisions, "low", None))
            for (_, d), (_, value) in zip(
                flattened({name: decisions}), flattened({name: given}), strict=False
            ):
                half = 0 if d.integer else case.units.get(name, 0) / 2
                low, high = implied.get(name, (value - half, value + half))
                ranges.append((max(low, d.bounds[0]), min(high, d.bounds[1])))
        self._low, self._high = np.array(ranges, dtype=float).T
        self._wide = np.flatnonzero(self._high > self._low)
        values = (
            [v for _, v in flattened({name: best[name] for name in self._shape})] if best else []
        )
        self._known = [np.array(values, float)] if len(values) == len(ranges) else []

    def feasible_policy(self) -> Policy | None:
        """One that is near to the middle."""
        for point in self._candidates() if (self._low <= self._high).all() else ():
            if not self._derived or self.allows(point):
                with suppress(InfeasiblePolicy):
                    return self._p.price(self._at(point)).policy
        return None

    @cached_property
    def samples(self) -> np.ndarray:
        """The middle, edges and corners, from the middle outwards; then scattered points."""
        size, random = len(self._wide), np.random.default_rng(0)
        if size <= _MOST_DIMENSIONS:
            grid = np.array([*product((0.5, 0, 1), repeat=size)])
        else:
            grid = random.choice([0.5, 0, 1], (3**_MOST_DIMENSIONS, size))
            grid[:3] = [[0.5], [0], [1]]
        grid = grid[np.argsort(np.abs(grid - 0.5).sum(axis=1), kind="stable")]
        low, width = self._low[self._wide], (self._high - self._low)[self._wide]
        known = [np.clip((each[self._wide] - low) / width, 0, 1) for each in self._known]
        return np.vstack([grid, *known, random.random((_SCATTERED, size))])

    def cost(self, point: np.ndarray) -> float:
        return self._p.cost_at(self._at(point))

    def allows(self, point: np.ndarray) -> bool:
        """Whether a point keeps to the model's limits."""
        limits = self._limits(point).items()
        return all(
            limit.excess <= _NOISE * self._changes[name] + 1e-12 * abs(limit.right)
            for name, limit in limits
        )

    def lowest(self, function: Callable[[np.ndarray], float], start: np.ndarray) -> np.ndarray:
        """A local minimum within the limits, of a function that changes by about 1 in the box."""

        def room(point: np.ndarray, names: list[str]) -> list[float]:
            limits = self._limits(point)
            return [
                (-1 if limits[k].sense == ">=" else 1)
                * (limits[k].right - limits[k].left)
                / self._changes[k]
                for k in names
            ]

        if not len(start):
            return start
        kinds: dict[str, list[str]] = {}
        for name, limit in self._limits(start).items():
            if self._changes[name]:
                kinds.setdefault("eq" if limit.sense == "==" else "ineq", []).append(name)
        found = minimize(
            function,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=[{"type": k, "fun": room, "args": (v,)} for k, v in kinds.items()],
            options={"ftol": 1e-12, "eps": 1e-6, "maxiter": 40},
        ).x
        return np.clip(found, 0, 1) if np.isfinite(found).all() else start

    @cached_property
    def _changes(self) -> dict[str, float]:
        """How much each limit changes across the box."""
        found: dict[str, list[float]] = {}
        for point in self.samples[-_SCATTERED:]:
            for name, limit in self._limits(point).items():
                found.setdefault(name, []).append(limit.left - limit.right)
        finite = {name: [*filter(math.isfinite, each)] or [0.0] for name, each in found.items()}
        return {name: max(each) - min(each) for name, each in finite.items()}

    def _limits(self, point: np.ndarray) -> dict[str, Limit]:
        limits = self._p.limits_at(decisions := self._at(point))
        for key, (printed, half) in self._derived.items():
            value = float(getattr(self._p.values_at(decisions), key))
            limits[f"least {key}"] = Limit(value, ">=", printed - half)
            limits[f"most {key}"] = Limit(value, "<=", printed + half)
        return limits

    def _candidates(self) -> Iterator[np.ndarray]:
        yield from self.samples
        yield self.lowest(lambda point: ((point - 0.5) ** 2).sum(), self.samples[0])

    def _at(self, point: np.ndarray) -> Policy:
        values = self._low.copy()
        values[self._wide] += point * (self._high - self._low)[self._wide]
        return shaped_like(self._shape, values.tolist())


def _implied_ranges(p: LotModel, case: PrintedCase) -> dict[str, tuple[float, float]]:
    """For a decision that is not printed: the values that the rounding of the others allows."""
    numbers = [key for key, value in case.policy.items() if not isinstance(value, list)]
    found: dict[str, list[float]] = {}
    for signs in product((0, -0.5, 0.5), repeat=min(len(numbers), _MOST_DIMENSIONS)):
        moves = zip(numbers, signs, strict=False)
        policy = case.policy | {k: case.policy[k] + sign * case.units[k] for k, sign in moves}
        with suppress(InfeasiblePolicy):
            for name in (completed := p.completed(policy)).keys() - policy.keys():
                found.setdefault(name, []).append(completed[name])
    # A corner that is not feasible gives no value, so the range is widened by its own length.
    return {name: (2 * min(v) - max(v), 2 * max(v) - min(v)) for name, v in found.items()}
