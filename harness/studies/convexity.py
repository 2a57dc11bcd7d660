"""Checks a claim that a cost is convex in some decisions, or a profit concave.

`holds` is proved from enclosed Hessians. `fails` comes with a chord: two policies, and one midway
between them that costs more than their mean. Anyone can check that with `evaluate`.
"""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotproof.models import LotModel
from lotproof.models.core.base import Policy
from lotproof.models.core.decisions import TIES, Decision, flattened, shaped_like
from lotproof.models.core.errors import InputError, unknown
from lotproof.models.lots.base.block import component
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.curvature import Curvature

_RADII = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.5, 4.0)
_SAMPLES = 24
"""At each distance from the optimum."""
_CLEAR = 1e-10
"""The middle must be above the chord by this share of the size of the cost's parts."""


@dataclass(frozen=True)
class Convexity:
    verdict: str
    """It is "holds", "fails" or "undecided"."""
    decisions: list[str]
    reason: str = ""
    point: Policy | None = None
    ends: list[Policy] = field(default_factory=list)
    """The two policies that `point` is midway between."""
    values: list[float] = field(default_factory=list)
    """The objective at the first end, the point and the second end."""


def check_names(p: LotModel, names: Sequence[str]) -> list[str]:
    """The decisions by their own names. A list stands for all its members."""
    decisions = p.decisions()
    found: list[str] = []
    if not decisions.keys() <= {*p.policy_keys()}:
        raise InputError(f"{p.model} has no fixed list of decisions to be convex in")
    for name in names:
        if name not in decisions and name not in dict(flattened(decisions)):
            raise InputError(unknown("decision", name, decisions))
        found += dict(flattened({name: decisions.get(name)}))
    return list(dict.fromkeys(found))


def convexity(
    p: LotModel,
    names: Sequence[str],
    near: Policy | None,
    seconds: float,
    sign: int | None = None,
    within: Mapping[str, tuple[float, float]] = {},
) -> Convexity:
    """Whether `sign` × the objective is convex. `within` narrows the ranges of some decisions."""
    deadline, names = time.monotonic() + seconds, check_names(p, names)
    with np.errstate(all="ignore"):
        chords = _Chords(p, names, sign or p.sign, within)
        centre = chords.vector(near)
        if found := chords.near(centre, deadline):
            return found
        proof = _Proof(p, names, chords.sign, within)
        for point in proof.doubtful_points(deadline):
            if found := chords.at(point) or chords.at(point, 0.01):
                return chords.nearer(found, centre)
    if not proof.reason:
        return Convexity("holds", names)
    return Convexity("undecided", names, f"no counter-example was found, but {proof.reason}")


class _Proof:
    def __init__(self, p: LotModel, names: list[str], sign: int, within: Mapping) -> None:
        self.reason = "the objective has a jump or a corner in these decisions"
        """Why the claim is not proved; empty once it is."""
        self._curvature, model = None, p.formulate()
        self._variables = variables = dict(flattened(p.variables_in(model)))
        for name in names:
            variables[name].domain = pyo.Reals
        for name, ends in within.items():
            variables[name].bounds = ends
        for name, pieces in p.pieces().items():
            if pieces.decision in names:
                low, high = variables[pieces.decision].bounds
                weights = pieces.weights(-math.inf if low is None else low)
                if weights != pieces.weights(
                    math.inf if high is None else math.nextafter(high, low)
                ):
                    return
                for weight, value in zip(
                    component(model, "pieces", name).values(), weights, strict=True
                ):
                    weight.fix(value)
        for rows in model.component_objects(pyo.Constraint):
            if rows.doc != TIES:
                rows.deactivate()
        model.cost.sense = sign
        try:
            self._reading = reading = read_model(model)
        except InputError:  # As where one is a limit of a sum.
            self.reason = "the objective has no Hessian in these decisions"
            return
        problem, chosen = reading.problem, {id(variables[name]) for name in names}
        columns = [i for i, variable in enumerate(problem.variables) if id(variable) in chosen]
        own = (row.body for row in problem.rows if row.source is None)
        if reading.doubts:
            self.reason = reading.doubts[0]
        elif not any({*problem.columns_in(body)} & {*columns} for body in own):
            self._curvature = Curvature(problem, columns)

    def doubtful_points(self, deadline: float) -> Iterator[np.ndarray]:
        """Works on the proof, and yields points where it does not yet succeed."""
        if self._curvature is None:
            return
        for middles in self._curvature.rounds(deadline):
            for middle in middles.T:
                self._reading.load(middle)
                yield np.array([v.value or 0.0 for v in self._variables.values()], dtype=float)
        self.reason = self._where_open() if len(self._curvature.open) else ""

    def _where_open(self) -> str:
        assert self._curvature is not None
        boxes, ends = self._curvature.open, []
        for corner in (boxes.low.min(axis=1), boxes.high.max(axis=1)):
            self._reading.load(np.clip(corner, -1e300, 1e300))
            ends.append({name: v.value for name, v in self._variables.items()})
        places = []
        for name, variable in self._variables.items():
            low, high = sorted(end[name] or 0.0 for end in ends)
            if ends[0][name] is not None and not np.allclose(
                (low, high), np.array(variable.bounds, float)
            ):
                places.append(f"{name} is from {low:.4g} to {high:.4g}")
        if not places:
            return "the enclosures of the Hessian were too wide for a proof"
        return f"it is proved only outside the box where {' and '.join(places)}"


class _Chords:
    """Policies are vectors of all the decisions here. Only the chosen ones differ along a chord."""

    def __init__(self, p: LotModel, names: list[str], sign: int, within: Mapping) -> None:
        self._p, self._names, self.sign = p, names, sign
        decisions: dict[str, Decision] = dict(flattened(p.decisions()))
        self._low, self._high = np.array(
            [within.get(k, d.bounds) for k, d in decisions.items()], float
        ).T
        self._whole = np.array([decision.integer for decision in decisions.values()])
        self._low = np.where(self._whole, np.ceil(self._low), self._low)
        self._high = np.where(self._whole, np.floor(self._high), self._high)
        self._chosen = np.array([name in names for name in decisions])

    def vector(self, policy: Policy | None) -> np.ndarray:
        if policy is None:
            return np.clip(1.0, self._low, self._high)
        values = flattened({name: policy[name] for name in self._p.decisions()})
        return np.clip([value for _, value in values], self._low, self._high)

    def near(self, centre: np.ndarray, deadline: float) -> Convexity | None:
        """Looks ever farther from the centre. A feasible chord is preferred."""
        stream, fallback = np.random.default_rng(0), None
        halfway = (time.monotonic() + deadline) / 2
        for radius in (0, *_RADII):
            for _ in range(_SAMPLES if radius else 1):
                point, other = (
                    self._moved(centre, radius * stream.normal(size=len(centre))) for _ in "ab"
                )
                found = self.at(point) or self._across(point, self._chosen * (other - point) / 2)
                if found and not found.reason:
                    return self.nearer(found, centre)
                fallback = fallback or found
                if time.monotonic() > halfway:
                    return fallback
        return fallback

    def nearer(self, found: Convexity, centre: np.ndarray) -> Convexity:
        """By bisection toward the centre."""
        for _ in range(4):
            middle = self._rounded((self.vector(found.point) + centre) / 2)
            if (closer := self.at(middle)) and closer.reason in ("", found.reason):
                found = closer
            else:
                centre = middle
        return found

    def at(self, point: np.ndarray, scale: float = 1.0) -> Convexity | None:
        """Along the direction of least curvature, by finite differences."""
        unit = scale * self._chosen * np.minimum(self._sizes(point), (self._high - self._low) / 2)
        point = np.clip(
            point, self._low + ~self._whole * unit / 50, self._high - ~self._whole * unit / 50
        )
        point, axes = self._rounded(point), np.diag(unit)[unit > 0] / 400
        if not len(axes):
            return None
        hessian, value = np.zeros((len(axes),) * 2), self._value(point)
        for i, j in combinations_with_replacement(range(len(axes)), 2):
            step = axes[i] + axes[j] * (i != j)
            hessian[i, j] = hessian[j, i] = (
                self._value(point + step) + self._value(point - step) - 2 * value
            )
        own = hessian.diagonal().copy()
        hessian = np.where(np.eye(len(own)) > 0, hessian, (hessian - own - own[:, None]) / 2)
        if not np.isfinite(hessian).all():
            return None
        bends, directions = np.linalg.eigh(hessian)
        if not bends[0] < 0:
            return None
        way = directions[:, 0] @ axes
        to_whole = 1 / np.abs(way[self._whole]).max(initial=0)
        lengths = [length for length in (to_whole, 40, 7, 2) if length < 200]
        return next(filter(None, (self._across(point, length * way) for length in lengths)), None)

    def _across(self, point: np.ndarray, step: np.ndarray) -> Convexity | None:
        """A long step in an integer is whole. A short one treats it as continuous, as papers do."""
        step = np.where(self._whole & (np.abs(step) >= 0.5), np.rint(step), _short(step, 3))
        points = [np.array([float(f"{x:.13g}") for x in point + way * step]) for way in (-1, 0, 1)]
        if not all(((self._low <= each) & (each <= self._high)).all() for each in points):
            return None
        policies = [self._policy(each) for each in points]
        try:
            parts = [
                self._p.evaluated(self._p.all_costs, x, precisely=True).values() for x in policies
            ]
            first, middle, last = (float(np.sum(sum(each))) for each in parts)
            size = sum(abs(float(np.sum(part))) for part in parts[1])
            is_feasible = all(map(self._p.keeps_limits, policies))
        except (ArithmeticError, TypeError, ValueError):
            return None
        if not math.inf > self.sign * (middle - (first + last) / 2) > _CLEAR * size:
            return None
        found = Convexity(
            "fails", self._names, "", policies[1], policies[::2], [first, middle, last]
        )
        return found if is_feasible else replace(found, reason="these policies break a constraint")

    def _value(self, point: np.ndarray) -> float:
        with suppress(ArithmeticError, TypeError, ValueError):
            return self.sign * self._p.cost_at(self._policy(point))
        return math.nan

    def _policy(self, point: np.ndarray) -> Policy:
        pairs = zip(point.tolist(), self._whole, strict=True)
        values: list[Any] = [int(x) if whole and x.is_integer() else x for x, whole in pairs]
        return shaped_like(self._p.decisions(), values)

    def _sizes(self, point: np.ndarray) -> np.ndarray:
        return np.where(
            self._low > 0, point, np.maximum(np.abs(point), np.minimum(self._high - self._low, 1))
        )

    def _moved(self, centre: np.ndarray, shares: np.ndarray) -> np.ndarray:
        by_ratio = np.where(
            self._low > 0, centre * np.exp(shares), centre + shares * self._sizes(centre)
        )
        return self._rounded(by_ratio)

    def _rounded(self, point: np.ndarray) -> np.ndarray:
        return np.clip(
            np.where(self._whole, np.rint(point), _short(point, 4)), self._low, self._high
        )


def _short(values: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values])
