"""A schedule as a Pyomo model: one binary a run, and one unit of flow through the periods."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from ...core.errors import TooManyRuns
from ...core.final import range_in_use
from .runs import TIE, Runs

MAX_CANDIDATES = 400_000
"""The most runs that one Pyomo model may hold. Solving takes about 3 kB for each."""


class Schedule(Protocol):
    """What the network needs of a ScheduleModel."""

    name: str

    @property
    def horizon(self) -> int: ...
    def too_large(self) -> list[int]: ...
    def cost_blocks(self) -> Iterator[tuple[int, np.ndarray]]: ...
    def run_costs(self, runs: Runs) -> dict[str, np.ndarray]: ...
    def run_details(self, runs: Runs) -> dict[str, np.ndarray]: ...
    def gather(self, values: Callable, starts: np.ndarray, ends: np.ndarray) -> dict[str, Any]: ...


def run_network(p: Schedule, undominated: bool) -> tuple[Any, dict[str, Any]]:
    """The model, and the parts of its cost."""
    starts, ends = _candidates(p, undominated)
    pairs = list(zip((starts + 1).tolist(), (ends + 1).tolist(), strict=True))
    model = pyo.ConcreteModel(name=p.name)
    model.periods, model.lotproof_is_undominated = pyo.RangeSet(p.horizon), undominated
    model.runs = pyo.Var(pairs, domain=pyo.Binary)
    chosen = list(model.runs.values())
    for t in p.too_large():
        model.runs[t + 1, t + 1].setub(0)
    opening: dict[int, list[int]] = {t: [] for t in model.periods}
    for i, (start, _) in enumerate(pairs):
        opening[start].append(i)

    def weighted(values: list[float], among: Sequence[int]) -> Any:
        terms = [MonomialTermExpression((values[i], chosen[i])) for i in among if values[i]]
        return LinearExpression(terms) if terms else 0.0

    model.flow = pyo.Constraint(
        model.periods, rule=dict(enumerate(_flows(model.runs, p.horizon), start=1))
    )
    for name, values in p.gather(p.run_details, starts, ends).items():
        listed = values.tolist()
        by_start = {t: weighted(listed, opening[t]) for t in model.periods}
        model.add_component(name, pyo.Expression(model.periods, initialize=by_start))
    parts = p.gather(p.run_costs, starts, ends)
    every = range(len(pairs))
    return model, {k: weighted(v.tolist(), every) for k, v in parts.items()}


def is_unchanged(p: Schedule, block: Any, final: Any) -> bool:
    """Whether the premises hold under which some plan of runs is best among all plans: no row but
    the flow limits the runs, and each run costs what the instance says, up to a common factor."""
    runs, rows = list(block.runs.values()), final.rows_with(block.runs.values())
    flows, has_all = final.rows_saying(_flows(block.runs, p.horizon), rows)
    shut = {(t + 1, t + 1) for t in p.too_large()}
    is_free = (
        run.is_binary() and range_in_use(run) == (0, pair not in shut)
        for pair, run in block.runs.items()
    )
    if not (has_all and len(flows) == len(rows) and all(is_free)):
        return False
    try:
        form = generate_standard_repn(final.sign * final.objective.expr, quadratic=False)
    except (ArithmeticError, TypeError, ValueError):
        return False
    if {*map(id, runs)} & {*map(id, form.nonlinear_vars)}:
        return False
    given = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
    costs = np.array([given.get(id(run), 0.0) for run in runs])
    own = sum(p.gather(p.run_costs, *(np.array([*block.runs]).T - 1)).values())
    factor = np.abs(costs).sum() / np.abs(own).sum() if np.any(own) else 1.0
    return bool(np.allclose(costs, factor * own, rtol=1e-12, atol=0))


def _flows(runs: Any, horizon: int) -> Iterator[Any]:
    """For each period: a run starts in it if one has just ended."""
    opening: list[list] = [[] for _ in range(horizon + 1)]
    closing: list[list] = [[] for _ in range(horizon + 1)]
    for (start, end), run in runs.items():
        opening[start].append(run)
        closing[end].append(run)
    for t in range(1, horizon + 1):
        yield LinearExpression(opening[t]) == (LinearExpression(closing[t - 1]) if t > 1 else 1)


def _candidates(p: Schedule, undominated: bool) -> tuple[np.ndarray, np.ndarray]:
    starts, ends, count = [], [], 0
    alone = np.empty(p.horizon)
    for first, costs in p.cost_blocks():
        for start in range(first + len(costs) - 1, first - 1, -1):
            row = costs[start - first, : p.horizon - start]
            keep = np.isfinite(row)
            alone[start], keep[0] = row[0], True  # So that no flow row is empty.
            if undominated:
                split = row[:-1] + alone[start + 1 : start + len(row)]
                keep[1:] &= row[1:] <= split * TIE
            ends.append(start + np.flatnonzero(keep))
            starts.append(np.full(len(ends[-1]), start))
            count += len(ends[-1])
        if count > MAX_CANDIDATES:
            raise TooManyRuns(
                f"{p.name}: more than {MAX_CANDIDATES:,} candidate runs is beyond the limit "
                "of a Pyomo model; set max_run_length, or solve the instance itself"
            )
    return np.concatenate(starts[::-1]), np.concatenate(ends[::-1])
