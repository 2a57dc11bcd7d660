"""Statistics for each model and method, gathered a row at a time."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from lotproof.solvers.heuristics import EXACT_METHODS

from .bench.index import Row

HIT = 1e-6
"""A heuristic has found the optimum if its excess on the controllable cost is at most this."""


@dataclass(frozen=True)
class Line:
    """Excess is a share, over the instances on which the method gave an answer."""

    model: str
    method: str
    instances: int
    optimal_share: float
    mean_excess: float | None
    median_excess: float | None
    p95_excess: float | None
    worst_excess: float | None
    worst_instance: str
    failures: int
    infeasible: int
    unproved: int
    """How many of the excesses are over an optimum that was not proved."""
    mean_seconds: float
    mean_controllable_excess: float | None
    worst_controllable_excess: float | None
    proofs_by_solver: int
    """How many of the proofs rest on HiGHS's word."""
    profits: int
    """How many of the instances maximise a profit."""
    verified: int
    """How many of the proofs the independent check has confirmed."""
    mean_max_excess: float | None
    worst_max_excess: float | None
    """Over the proved bounds; None if an instance has no such figure."""


@dataclass
class _Tally:
    count: int = 0
    optimal: int = 0
    failures: int = 0
    infeasible: int = 0
    unproved: int = 0
    by_solver: int = 0
    profits: int = 0
    verified: int = 0
    seconds: float = 0.0
    worst: tuple[float, str] = (-np.inf, "")
    has_constant: bool = False
    excess: array = field(default_factory=lambda: array("d"))
    most: array = field(default_factory=lambda: array("d"))
    controllable: array = field(default_factory=lambda: array("d"))


class Summary:
    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self._tallies: dict[tuple[str, str], _Tally] = defaultdict(_Tally)
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        tally = self._tallies[row["model"], row["method"]]
        tally.count += 1
        tally.seconds += row.get("seconds") or 0.0
        tally.failures += row["status"] == "failed"
        tally.infeasible += row["status"] == "infeasible"
        tally.optimal += row["status"] == "optimal"
        tally.by_solver += row.get("proof") == "solver"
        tally.profits += row.get("sense") == "max"
        tally.verified += row.get("verified") is True
        if (excess := row.get("excess")) is None:
            return
        proved, controllable = row.get("excess_proved") is not False, row.get("controllable_excess")
        tally.has_constant |= controllable is not None
        tally.unproved += not proved
        tally.worst = max(tally.worst, (excess, row["instance"]))
        tally.excess.append(excess)
        most = excess if proved else row.get("max_excess")
        tally.most.append(np.inf if most is None else most)
        tally.controllable.append(excess if controllable is None else controllable)
        if row["method"] not in EXACT_METHODS:
            tally.optimal += proved and tally.controllable[-1] <= HIT

    def lines(self) -> list[Line]:
        order = sorted(self._tallies, key=lambda key: (key[0], key[1] not in EXACT_METHODS, key[1]))
        return [_line(*key, self._tallies[key]) for key in order]


def _line(model: str, method: str, t: _Tally) -> Line:
    excess, controllable = np.sort(t.excess), np.sort(t.controllable)
    known = len(excess) > 0
    is_bounded = known and max(t.most) < np.inf
    return Line(
        model=model,
        method=method,
        instances=t.count,
        optimal_share=t.optimal / t.count,
        mean_excess=float(excess.mean()) if known else None,
        median_excess=float(np.median(excess)) if known else None,
        p95_excess=float(np.percentile(excess, 95)) if known else None,
        worst_excess=t.worst[0] if known else None,
        worst_instance=t.worst[1] if t.worst[0] > 1e-8 else "",
        failures=t.failures,
        infeasible=t.infeasible,
        unproved=t.unproved,
        mean_seconds=t.seconds / t.count,
        mean_controllable_excess=float(controllable.mean()) if t.has_constant else None,
        worst_controllable_excess=float(controllable[-1]) if t.has_constant else None,
        proofs_by_solver=t.by_solver,
        profits=t.profits,
        verified=t.verified,
        mean_max_excess=float(np.mean(t.most)) if is_bounded else None,
        worst_max_excess=max(t.most) if is_bounded else None,
    )
