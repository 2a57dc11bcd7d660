"""Models that cut a horizon into production runs, each with a cost of its own."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from .base import Model, Policy, Priced
from .errors import InfeasiblePolicy, InputError, unknown

MAX_CANDIDATES = 400_000
"""The most runs that one Pyomo model may hold, which keeps it under a gigabyte."""
_BLOCK = 16_384
_ROOM = 1 + 1e-12
"""Sums that are equal on paper must not be parted by rounding."""


class TooManyRuns(InputError):
    """The schedule has more candidate runs than a Pyomo model may hold."""


@dataclass(frozen=True, eq=False)
class Periods:
    """Named arrays with one value a period."""

    arrays: dict[str, np.ndarray]

    def __post_init__(self) -> None:
        for array in self.arrays.values():
            array.flags.writeable = False  # A heuristic must not change what prices it.

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]


class Runs:
    """A block of candidate runs: row i starts in period starts[i] (from 0), column j lasts j + 1.

    Its methods read an array with one value a period, and return one value a run.
    """

    def __init__(self, starts: np.ndarray, width: int, demand: np.ndarray) -> None:
        self.starts = starts
        self.length = np.arange(1, width + 1)
        self.inside = self.length <= len(demand) - starts[:, None]
        self.demand = self.last(demand)
        self.quantity = self.demand.cumsum(axis=1)

    def first(self, values: np.ndarray) -> np.ndarray:
        return values[self.starts, None]

    def last(self, values: np.ndarray) -> np.ndarray:
        width, top, bottom = len(self.length), self.starts[0], self.starts[-1]
        line = np.zeros(bottom - top + width)  # Past the horizon, values are 0.
        line[: len(values) - top] = values[top : bottom + width]
        windows = np.ndarray((bottom - top + 1, width), float, line, 0, line.strides * 2)
        return windows if len(windows) == len(self.starts) else windows[self.starts - top]

    def total(self, values: np.ndarray) -> np.ndarray:
        return self.last(values).cumsum(axis=1)

    def once(self, cost: np.ndarray) -> np.ndarray:
        """The first period's cost, for a run that makes anything."""
        return self.first(cost) * (self.quantity > 0)

    def carrying(self, rate: np.ndarray) -> np.ndarray:
        """Each period's rate on its closing stock."""
        cost = np.zeros(self.quantity.shape)
        waited = rate[0] * self.length if (rate == rate[0]).all() else self.total(rate)
        np.cumsum(waited[..., :-1] * self.demand[:, 1:], axis=1, out=cost[:, 1:])
        return cost


RunValues = Callable[[Runs], dict[str, np.ndarray]]


class ScheduleModel(Model):
    """Subclasses give `planned_demand`, `run_costs` and a `max_run_length` parameter."""

    per_period: ClassVar[tuple[str, ...]] = ()
    """The parameters that are a number or one value a period."""

    @abstractmethod
    def planned_demand(self) -> np.ndarray:
        """What must be made for each period."""

    @abstractmethod
    def run_costs(self, runs: Runs) -> dict[str, np.ndarray]:
        """The cost of each run, by part."""

    def relevant_cost(self, runs: Runs) -> np.ndarray:
        """The cost that the rules of thumb weigh when they lengthen a run."""
        return sum(self.run_costs(runs).values(), np.zeros(()))

    def run_details(self, runs: Runs) -> dict[str, np.ndarray]:
        """What a policy tells of each run, besides its periods."""
        return {"quantity": runs.quantity}

    @property
    def capacity(self) -> float:
        """The most that one run can make."""
        return np.inf

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        self._check_demand()
        for name in self.per_period:
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != self.horizon:
                raise ValueError(
                    f"{name} has {len(value)} values for {self.horizon} periods; "
                    "give one number, or one value a period"
                )
        return self

    def _check_demand(self) -> None:
        """Refuse parameters from which `planned_demand` cannot be worked out."""

    @cached_property
    def horizon(self) -> int:
        return len(self.planned_demand())

    @cached_property
    def periods(self) -> Periods:
        """The planned `demand`, and every per-period parameter, as arrays."""
        arrays = {name: np.full(self.horizon, getattr(self, name)) for name in self.per_period}
        return Periods(arrays | {"demand": self.planned_demand()})

    @property
    def longest(self) -> int:
        return min(getattr(self, "max_run_length", None) or self.horizon, self.horizon)

    def runs_from(self, starts: Sequence[int] | np.ndarray, longest: int) -> Runs:
        """The runs of up to `longest` periods from each of `starts`, which rise."""
        width = min(longest, self.horizon - starts[0])
        return Runs(np.asarray(starts), width, self.periods["demand"])

    def allowed(self, runs: Runs) -> np.ndarray:
        """Whether each run ends within the horizon and fits the capacity."""
        if self.capacity == np.inf:
            return runs.inside
        return runs.inside & (runs.quantity <= self.capacity * _ROOM)

    def cost_blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The cost of every run (infinite if not allowed), a few starts at a time from the last.

        Each block comes with its first start. Memory is linear in the horizon.
        """
        rows = max(1, _BLOCK // self.longest)
        for stop in range(self.horizon, 0, -rows):
            runs = self.runs_from(np.arange(max(0, stop - rows), stop), self.longest)
            total = np.where(self.allowed(runs), 0.0, np.inf)
            for part in self.run_costs(runs).values():
                total += part
            yield int(runs.starts[0]), total

    def gather(self, values: RunValues, starts: np.ndarray, ends: np.ndarray) -> dict[str, Any]:
        """`values` of the given runs, which are sorted by start. Periods count from 0."""
        distinct, row = np.unique(starts, return_inverse=True)
        column = ends - starts
        width = int(column.max(initial=0)) + 1
        rows = max(1, _BLOCK // width)
        found: dict[str, np.ndarray] = {}
        for top in range(0, len(distinct), rows):
            here = slice(*np.searchsorted(row, [top, top + rows]))
            for name, block in values(self.runs_from(distinct[top : top + rows], width)).items():
                into = found.setdefault(name, np.empty(len(starts)))
                into[here] = block[row[here] - top, column[here]]
        return found

    def overloaded(self) -> str | None:
        """Why no schedule exists, if none does."""
        for t in self._too_large():
            return (
                f"Period {t + 1} alone needs {self.periods['demand'][t]:.10g}, "
                f"more than production_rate ({self.capacity:.10g})."
            )
        return None

    def _too_large(self) -> list[int]:
        return np.flatnonzero(self.periods["demand"] > self.capacity * _ROOM).tolist()

    def formulate(self, *, undominated: bool = False) -> Any:
        """One binary a run, and one unit of flow through the periods.

        `undominated` leaves out runs that are cheaper with their last period split off. That
        keeps every optimum of the model as it stands, though not of a changed one.
        """
        import pyomo.environ as pyo
        from pyomo.core.expr import LinearExpression, MonomialTermExpression

        starts, ends = self._candidates(undominated)
        pairs = list(zip((starts + 1).tolist(), (ends + 1).tolist(), strict=True))
        model = pyo.ConcreteModel(name=self.name)
        model.periods = pyo.RangeSet(self.horizon)
        model.runs = pyo.Var(pairs, domain=pyo.Binary)
        chosen = list(model.runs.values())
        for t in self._too_large():
            model.runs[t + 1, t + 1].setub(0)
        opening: dict[int, list[int]] = {t: [] for t in model.periods}
        closing: dict[int, list[int]] = {t: [] for t in model.periods}
        for i, (start, end) in enumerate(pairs):
            opening[start].append(i)
            closing[end].append(i)

        def flow(_: Any, t: int) -> Any:
            before = LinearExpression([chosen[i] for i in closing[t - 1]]) if t > 1 else 1
            return LinearExpression([chosen[i] for i in opening[t]]) == before

        def weighted(values: list[float], among: Sequence[int]) -> Any:
            terms = [MonomialTermExpression((values[i], chosen[i])) for i in among if values[i]]
            return LinearExpression(terms) if terms else 0.0

        model.flow = pyo.Constraint(model.periods, rule=flow)
        for name, values in self.gather(self.run_details, starts, ends).items():
            listed = values.tolist()
            by_start = {t: weighted(listed, opening[t]) for t in model.periods}
            model.add_component(name, pyo.Expression(model.periods, initialize=by_start))
        parts = self.gather(self.run_costs, starts, ends)
        every = range(len(pairs))
        return self._with_objective(
            model, {k: weighted(v.tolist(), every) for k, v in parts.items()}
        )

    def _candidates(self, undominated: bool) -> tuple[np.ndarray, np.ndarray]:
        starts, ends, count = [], [], 0
        alone = np.empty(self.horizon)
        for first, costs in self.cost_blocks():
            for start in range(first + len(costs) - 1, first - 1, -1):
                row = costs[start - first, : self.horizon - start]
                keep = np.isfinite(row)
                alone[start], keep[0] = row[0], True  # So that no flow row is empty.
                if undominated:
                    split = row[:-1] + alone[start + 1 : start + len(row)]
                    keep[1:] &= row[1:] <= split * _ROOM
                ends.append(start + np.flatnonzero(keep))
                starts.append(np.full(len(ends[-1]), start))
                count += len(ends[-1])
            if count > MAX_CANDIDATES:
                raise TooManyRuns(
                    f"{self.name}: more than {MAX_CANDIDATES:,} candidate runs is beyond the limit "
                    "of a Pyomo model; set max_run_length, or use the method reduced"
                )
        return np.concatenate(starts[::-1]), np.concatenate(ends[::-1])

    def policy_in(self, model: Any) -> Policy:
        pairs = sorted(pair for pair, run in model.runs.items() if run.value > 0.5)
        return self._described(*(np.array(pairs, dtype=int).reshape(-1, 2).T - 1))

    def price(self, policy: Mapping[str, Any]) -> Priced:
        starts, ends = self._periods_of(policy)
        described = self._described(starts, ends)
        for run in described["runs"]:
            name = f"the run {run['start']}–{run['end']}"
            if run["end"] - run["start"] >= self.longest:
                raise InfeasiblePolicy(f"{name} is longer than max_run_length ({self.longest})")
            if run["quantity"] > self.capacity * _ROOM:
                raise InfeasiblePolicy(
                    f"{name} makes {run['quantity']:.10g}, "
                    f"more than production_rate ({self.capacity:.10g})"
                )
        parts = self.gather(self.run_costs, starts, ends)
        components = {name: float(values.sum()) for name, values in parts.items()}
        return Priced(described, components, self._ledger(starts, ends))

    def _ledger(self, starts: np.ndarray, ends: np.ndarray) -> dict[str, Any] | None:
        return None

    def _described(self, starts: np.ndarray, ends: np.ndarray) -> Policy:
        columns = {"start": starts + 1, "end": ends + 1}
        columns |= self.gather(self.run_details, starts, ends)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return {"runs": [dict(zip(columns, row, strict=True)) for row in rows]}

    def _periods_of(self, policy: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        for key in policy.keys() - {"runs"}:
            raise InputError(unknown("policy key", key, ["runs"]))
        runs = policy.get("runs")
        if not isinstance(runs, (list, tuple)):
            raise InputError("runs must be a list like [{start = 1, end = 2}, ...]")
        pairs = sorted(_pair(i, run) for i, run in enumerate(runs, start=1))
        covered = 0
        for start, end in pairs:
            if not 1 <= start <= end <= self.horizon:
                raise InfeasiblePolicy(
                    f"the run {start}–{end} must go forward within periods 1–{self.horizon}"
                )
            if start <= covered:
                raise InfeasiblePolicy(f"period {start} is in two runs")
            if start > covered + 1:
                break
            covered = end
        if covered < self.horizon:
            raise InfeasiblePolicy(f"period {covered + 1} is in no run")
        starts, ends = np.array(pairs).T - 1
        return starts, ends


def _pair(number: int, run: Any) -> tuple[int, int]:
    if type(run) is tuple and len(run) == 2 and type(run[0]) is type(run[1]) is int:
        return run
    pair = (run.get("start"), run.get("end")) if isinstance(run, Mapping) else run
    if isinstance(pair, (list, tuple)) and len(pair) == 2 and all(map(_is_whole, pair)):
        return int(pair[0]), int(pair[1])
    raise InputError(f"runs[{number}] must give start and end as whole numbers, counted from 1")


def _is_whole(value: Any) -> bool:
    return isinstance(value, (int, Real)) and not isinstance(value, bool) and value % 1 == 0
