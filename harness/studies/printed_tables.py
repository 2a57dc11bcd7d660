"""Checks a paper's table of results: each policy's true cost, and whether the printed one fits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize

from lotproof.instances.policy_tables import PrintedCase
from lotproof.models import LotModel
from lotproof.models.core.base import Policy
from lotproof.models.core.decisions import flattened, shaped_like
from lotproof.models.core.errors import InfeasiblePolicy, InputError
from lotproof.solving.optima import solve_exact
from lotproof.solving.result import Result, measured
from lotproof.solving.running import priced_policy
from lotproof.solving.settings import Settings

_MOST_DIMENSIONS = 7


@dataclass(frozen=True)
class CheckedCase:
    case: PrintedCase
    result: Result
    follows: bool | None
    """Whether the printed cost can follow from the printed decisions, if there is one."""

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {"varied": self.case.changes, "printed_cost": self.case.cost}


def check_table(cases: Sequence[PrintedCase], settings: Settings) -> list[CheckedCase]:
    """Every row is priced before the first optimum is sought."""
    checked, optima = [], {}
    for case in cases:
        try:
            checked.append(_checked(case))
        except InputError as error:
            raise error.at(f"row {case.row}") from None
    for i, each in enumerate(checked):
        if each.result.cost is not None:
            if (key := repr(each.case.changes)) not in optima:
                optima[key] = solve_exact(each.case.instance, settings)
            checked[i] = replace(each, result=measured([optima[key], each.result])[1])
    return checked


def _checked(case: PrintedCase) -> CheckedCase:
    p = case.instance
    result = priced_policy(p, case.policy, case.units)
    rounding = _Rounding(p, case) if isinstance(p, LotModel) else None
    if result.cost is None and rounding and (inside := rounding.feasible_policy()):
        note = "As printed, the policy breaks a limit; it was moved within its rounding."
        result = priced_policy(p, inside)
        result = replace(result, warnings=[note, *result.warnings])
    if result.cost is None or case.cost is None:
        return CheckedCase(case, result, None)
    slack = case.units["cost"] / 2 + 1e-12 * abs(case.cost)
    low = high = result.cost
    if rounding and abs(case.cost - result.cost) > slack:
        low, high = rounding.cost_range()
    if low - slack <= case.cost <= high + slack:
        return CheckedCase(case, result, True)
    span = f"from {low:,.8g} to {high:,.8g}" if low < high else f"{low:,.10g}"
    warning = (
        f"The printed cost {case.cost:,.12g} cannot follow from the printed decisions, "
        f"which cost {span} when their rounding is allowed for."
    )
    return CheckedCase(case, replace(result, warnings=[warning, *result.warnings]), False)


class _Rounding:
    """The box of decisions that round to the printed ones, within their own limits."""

    def __init__(self, p: LotModel, case: PrintedCase) -> None:
        self._p, self._shape = p, p.decisions_in(case.policy)
        ranges = []
        for name, decisions in self._shape.items():
            given = case.policy.get(name, getattr(decisions, "low", None))
            for (_, d), (_, value) in zip(
                flattened({name: decisions}), flattened({name: given}), strict=False
            ):
                half = 0 if d.integer else case.units.get(name, 0) / 2
                ranges.append((max(value - half, d.bounds[0]), min(value + half, d.bounds[1])))
        self._low, self._high = np.array(ranges, dtype=float).T

    def feasible_policy(self) -> Policy | None:
        """The one nearest to the middle, among the box's middle, edges and corners."""
        for shares in self._samples() if (self._low <= self._high).all() else ():
            with suppress(InfeasiblePolicy):
                return self._p.price(self._at(shares)).policy
        return None

    def cost_range(self) -> tuple[float, float]:
        """From samples, and a local search down from the least and up from the greatest."""
        samples = self._samples()
        costs = np.array([self._cost(shares) for shares in samples])
        least, most = (
            sign
            * minimize(
                lambda shares, sign=sign: sign * self._cost(shares),
                samples[np.nanargmin(sign * costs)],
                method="Powell",
                bounds=[(0, 1)] * len(self._low),
                options={"ftol": 1e-13},
            ).fun
            for sign in (1, -1)
        )
        return float(np.fmin(least, np.nanmin(costs))), float(np.fmax(most, np.nanmax(costs)))

    def _samples(self) -> np.ndarray:
        """(K, decisions), as shares of each range."""
        wide = np.flatnonzero(self._high > self._low)
        if len(wide) <= _MOST_DIMENSIONS:
            shares = np.array([*product((0.5, 0, 1), repeat=len(wide))])
        else:
            shares = np.random.default_rng(0).choice([0.5, 0, 1], (3**_MOST_DIMENSIONS, len(wide)))
            shares[:3] = [[0.5], [0], [1]]
        samples = np.full((len(shares), len(self._low)), 0.5)
        samples[:, wide] = shares
        return samples[np.argsort(np.abs(samples - 0.5).sum(axis=1), kind="stable")]

    def _at(self, shares: np.ndarray) -> Policy:
        return shaped_like(self._shape, (self._low + shares * (self._high - self._low)).tolist())

    def _cost(self, shares: np.ndarray) -> float:
        return self._p.cost_at(self._at(shares))
