"""Models that cut a horizon into production runs, each with a cost of its own."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ...core.base import Coverage, Policy, Priced
from ...core.errors import InfeasiblePolicy, InputError, unknown
from .periods import PeriodModel
from .rounding import least_of, tolerance
from .runs import Runs
from .stock import too_early

_BLOCK = 16_384


RunValues = Callable[[Runs], dict[str, np.ndarray]]


class ScheduleModel(PeriodModel):
    """Subclasses give `planned_demand`, `run_costs` and a `max_run_length` parameter."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if hasattr(cls, "limits"):
            raise InputError(
                f"{cls.__name__}: a schedule has no limits(), as it only has plans that produce "
                "when stock is zero; to rule out some runs, give them an infinite cost"
            )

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

    @property
    def earliest(self) -> int:
        """The first period, from 0, in which a run can make anything."""
        return 0

    @property
    def longest(self) -> int:
        return min(getattr(self, "max_run_length", None) or self.horizon, self.horizon)

    def runs_from(self, starts: Sequence[int] | np.ndarray, longest: int) -> Runs:
        """The runs of up to `longest` periods from each of `starts`, which rise."""
        width = min(longest, self.horizon - starts[0])
        return Runs(np.asarray(starts), width, self.periods["demand"])

    def allowed(self, runs: Runs) -> np.ndarray:
        """Whether each run ends within the horizon, fits the capacity, and is not too early."""
        if self.capacity == np.inf and not self.earliest:
            return runs.inside
        return runs.inside & (runs.quantity <= self._most(runs.starts)[:, None])

    def _most(self, starts: np.ndarray) -> np.ndarray:
        return np.where(starts < self.earliest, 0.0, self._largest_run)

    @cached_property
    def _largest_run(self) -> float:
        return float(self.capacity + tolerance(self.capacity, least_of(self.periods["demand"])))

    def cost_blocks(
        self, longest: int | None = None, forward: bool = False
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The cost of every run (infinite if not allowed), a few starts at a time from the last.

        Each block comes with its first start. Memory is linear in the horizon.
        """
        longest = longest or self.longest
        rows = max(1, _BLOCK // longest)
        for stop in range(self.horizon, 0, -rows)[:: -1 if forward else 1]:
            runs = self.runs_from(np.arange(max(0, stop - rows), stop), longest)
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
        for t in self.too_large():
            if t < self.earliest:
                return too_early(self.period_name(t), self.periods["demand"][t], self.earliest)
            return (
                f"Period {t + 1} alone needs {self.periods['demand'][t]:.10g}, "
                f"more than production_rate ({self.capacity:.10g})."
            )
        return None

    def too_large(self) -> list[int]:
        """The periods, from 0, that alone need more than can be made in them."""
        return np.flatnonzero(self.periods["demand"] > self._most(np.arange(self.horizon))).tolist()

    def formulate(self, *, undominated: bool = False) -> Any:
        """The Pyomo model, with a binary for each run.

        `undominated` leaves out runs that are cheaper with their last period split off. That
        keeps every optimum of the model as it stands, though not of a changed one.
        """
        from .run_network import run_network

        return self.with_objective(*run_network(self, undominated))

    def policy_in(self, model: Any) -> Policy:
        pairs = sorted(pair for pair, run in model.runs.items() if run.value > 0.5)
        return self._described(*(np.array(pairs, dtype=int).reshape(-1, 2).T - 1))

    def assignments(self, model: Any, policy: Mapping[str, Any]) -> list[tuple[Any, float]]:
        chosen = set(_pairs_of(policy))
        for start, end in chosen - {*model.runs}:
            raise InfeasiblePolicy(f"the model has no run {start}–{end}")
        return [(run, int(pair in chosen)) for pair, run in model.runs.items()]

    def cover(self, block: Any, final: Any) -> Coverage:
        """Runs are all the policies that a schedule has. A changed one may want others."""
        from .run_network import is_unchanged

        if not final.is_users or is_unchanged(self, block, final):
            theorems = ["A plan is a set of runs: it produces only when stock is zero."]
            if block.lotproof_is_undominated:
                theorems.append("A run is left out if splitting its last period off costs less.")
            return Coverage(super().cover(block, final).gaps, assumptions=theorems)
        warning = (
            "This answer covers only plans of whole runs, which produce when stock is zero. "
            "With a capacity, a minimum lot or another change, a plan that produces while stock "
            "is left may be cheaper, or feasible where no plan of runs is. The model "
            "capacitated-lot-size has such plans."
        )
        return Coverage(super().cover(block, final).gaps, [warning])

    def price(self, policy: Mapping[str, Any]) -> Priced:
        starts, ends = self._periods_of(policy)
        described = self._described(starts, ends)
        for run in described["runs"]:
            name = f"the run {run['start']}–{run['end']}"
            if run["end"] - run["start"] >= self.longest:
                raise InfeasiblePolicy(f"{name} is longer than max_run_length ({self.longest})")
            if run["quantity"] and run["start"] <= self.earliest:
                raise InfeasiblePolicy(
                    f"{name} arrives before lead_time ({self.earliest}) has passed"
                )
            if run["quantity"] > self._largest_run:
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
        pairs = _pairs_of(policy)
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


def _pairs_of(policy: Mapping[str, Any]) -> list[tuple[int, int]]:
    for key in policy.keys() - {"runs"}:
        raise InputError(unknown("policy key", key, ["runs"]))
    runs = policy.get("runs")
    if not isinstance(runs, (list, tuple)):
        raise InputError("runs must be a list like [{start = 1, end = 2}, ...]")
    return sorted(_pair(i, run) for i, run in enumerate(runs, start=1))


def _pair(number: int, run: Any) -> tuple[int, int]:
    if type(run) is tuple and len(run) == 2 and type(run[0]) is type(run[1]) is int:
        return run
    pair = (run.get("start"), run.get("end")) if isinstance(run, Mapping) else run
    if isinstance(pair, (list, tuple)) and len(pair) == 2 and all(map(_is_whole, pair)):
        return int(pair[0]), int(pair[1])
    raise InputError(f"runs[{number}] must give start and end as whole numbers, counted from 1")


def _is_whole(value: Any) -> bool:
    return isinstance(value, (int, Real)) and not isinstance(value, bool) and value % 1 == 0
