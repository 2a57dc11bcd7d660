"""What SCIP calls a debug solution: no step may discard the box that holds a known optimum.

A search can lose its optimum in one step and still end well, if it has met a point as good. This
finds the step. It wraps the solver's methods from outside, so the proof code has no part in it.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from time import monotonic
from typing import Any
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from lotproof.solvers import exact
from lotproof.solvers.exact.searching import search, strategies
from lotproof.solvers.exact.searching.batch import Batch
from lotproof.solvers.exact.searching.blocks.node import Node
from lotproof.solvers.exact.searching.blocks.search import BlockSearch
from lotproof.solvers.exact.searching.linear import tree
from lotproof.solvers.exact.searching.linear.search import LinearSearch

SLACK = 2e-9
"""The known optimum meets its rows only within a tolerance."""


class DebugSolution:
    """`faults` names each step that lost the optimum, and `checks` counts the steps that met it."""

    def __init__(self, model: Any) -> None:
        """The model holds the optimum."""
        self.known = {v.name: v.value for v in model.component_data_objects(pyo.Var)}
        self.faults: set[str] = set()
        self.checks = 0
        self.values: dict[int, float] = {}
        """By atom of the problem that was read last."""
        self.point: Any = None
        """In the columns of the search that is running."""
        self.cost, self.is_paused = np.inf, False

    @contextmanager
    def watching(self) -> Iterator[None]:
        steps = [
            (exact, "read_model", self.read),
            (search.BoxSearch, "__init__", self.start),
            (BlockSearch, "__init__", self.start),
            (LinearSearch, "run", self.run_linear),
            (search, "split", self.split),
            (Batch, "__init__", self.propagate),
            (Batch, "natural_bound", self.natural_bound),
            (Batch, "monotonicity_test", self.monotonicity_test),
            (Batch, "taylor_bound", self.taylor_bound),
            (Batch, "newton_step", self.newton_step),
            (Batch, "mean_value_form", self.mean_value_form),
            (Node, "bounds", self.lagrangian_bound),
            (LinearSearch, "tighten", self.tighten),
            (LinearSearch, "raise_bound", self.raise_bound),
            (tree, "bound_of", self.node_bound),
        ]
        with ExitStack() as stack:
            for place, (owner, name, watcher) in enumerate(steps):
                wrapped = self.wrapped(getattr(owner, name), watcher, needs_point=place > 3)
                stack.enter_context(patch.object(owner, name, wrapped))
            yield

    def wrapped(self, step: Callable, watcher: Callable, needs_point: bool) -> Callable:
        def call(*arguments: Any, **options: Any) -> Any:
            if self.is_paused or (needs_point and self.point is None):
                return step(*arguments, **options)
            return watcher(step, *arguments, **options)

        return call

    def check(self, step: str, holds: Any) -> None:
        self.checks += np.size(holds) > 0
        if not np.all(holds):
            self.faults.add(step)

    # The optimum in the solver's own columns.

    def read(self, step: Callable, *arguments: Any) -> Any:
        reading = step(*arguments)
        problem, self.values = reading.problem, {}
        for atom, variable in zip(problem.atoms, problem.variables, strict=True):
            if isinstance(variable, VarData):
                mirror, value = reading.mirrors.get(id(variable)), self.known.get(variable.name)
                if value is not None and not variable.fixed:
                    self.values[atom] = value if mirror is None else mirror - value
        return reading

    def complete(self, problem: Any) -> None:
        """Variables that the solver has added, or that nothing uses, get values from a search."""
        exprs = problem.objective, *(each.body for each in problem.rows)
        exprs += tuple(guard.argument for guard in problem.guards)
        used = problem.algebra.variables(term for expr in exprs for term in expr)
        known = {atom: value for atom, value in self.values.items() if atom in used}
        given = np.array([known.get(atom, np.nan) for atom in problem.atoms])
        low, high = np.where(np.isnan(given), [problem.low, problem.high], given)
        self.point, self.is_paused = None, True
        if _within(low, problem.low, problem.high).all():
            found = strategies.search(replace(problem, low=low, high=high), 1e-9, monotonic() + 5)
            self.point, self.cost = found.point, found.cost
        self.is_paused = False

    def start(self, step: Callable, method: Any, assembly: Any, *arguments: Any) -> None:
        self.complete(assembly.whole.problem)
        if not any(space.family.problem.objective for space in assembly.spaces):
            self.point = None  # Phase one has no cost to compare.
        for space in assembly.spaces if self.point is not None else ():
            self.check("the first boxes", self.holding(space, space.roots, SLACK).any(axis=1))
        step(method, assembly, *arguments)

    def holding(self, space: Any, boxes: Any, slack: float = 0.0) -> np.ndarray:
        """(B, N): whether each box holds each block's part of the optimum."""
        local = space.family.local(self.point[:, None])[:, :, None]
        return _within(local, boxes.low[:, None], boxes.high[:, None], slack).all(axis=0)

    # Boxes.

    def split(self, step: Callable, boxes: Any, *arguments: Any) -> Any:
        pieces, point = step(boxes, *arguments), self.point[:, None]
        if _within(point, boxes.low, boxes.high, 0).all(axis=0).any():
            self.check("split", _within(point, pieces.low, pieces.high, 0).all(axis=0).any())
        return pieces

    def propagate(self, step: Callable, batch: Any, space: Any, boxes: Any) -> None:
        held = self.holding(space, boxes).any(axis=1)
        step(batch, space, boxes)
        self.check("propagation", self.holding(space, batch.boxes, SLACK).any(axis=1)[held])

    def newton_step(self, step: Callable, batch: Any) -> np.ndarray:
        held, possible = self.holding(batch.space, batch.boxes), step(batch)
        self.check(
            "Newton's step", (self.holding(batch.space, batch.boxes, SLACK) & possible)[held]
        )
        return possible

    def monotonicity_test(self, step: Callable, batch: Any, *arguments: Any) -> None:
        """It may drop the optimum, but the nearest point of the face must cost no more."""
        block, box = np.nonzero(self.holding(space := batch.space, batch.boxes))
        step(batch, *arguments)
        if len(box):
            local = space.family.local(self.point[:, None])[:, block]
            moved = np.clip(local, batch.boxes.low[:, box], batch.boxes.high[:, box])
            before, after = (space.calculus.at(each).values[0] for each in (local, moved))
            self.check("the monotonicity test", after[0] <= before[1])

    def natural_bound(self, step: Callable, batch: Any, prices: np.ndarray) -> np.ndarray:
        weights = np.vstack([np.zeros((batch.m, len(batch))), prices])
        return self.bounded("the natural bound", batch, step(batch, prices), weights)

    def taylor_bound(self, step: Callable, batch: Any, tilt: Any = None) -> np.ndarray:
        bounds = step(batch, tilt)
        return self.bounded("Taylor", batch, bounds, batch.weights) if tilt is None else bounds

    def mean_value_form(self, step: Callable, batch: Any) -> np.ndarray:
        return self.bounded("the mean-value form", batch, step(batch), 0 * batch.weights)

    def bounded(self, name: str, batch: Any, bounds: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """No bound may pass the cost at the optimum, with its usage at the prices."""
        block, box = np.nonzero(self.holding(space := batch.space, batch.boxes))
        if len(box):
            values = space.calculus.at(space.family.local(self.point[:, None])[:, block]).values
            terms = np.where(weights[:, box] != 0, values[1:, 1] * weights[:, box], 0)
            rows, usage = terms[: batch.m], terms[batch.m :]
            broken = np.where(values[1 : 1 + batch.m, 1] > 0, np.abs(rows), 0).sum(axis=0)
            size = np.abs(values[0, 1]) + np.abs(usage).sum(axis=0)
            share = values[0, 1] + usage.sum(axis=0) + broken + SLACK * size
            self.check(name, ~(bounds[box] > share))
        return bounds

    def lagrangian_bound(self, step: Callable, node: Any, whole: Any, *arguments: Any) -> Any:
        found, cells, first = step(node, whole, *arguments), node.cells, 0
        is_held = _within(self.point[whole.shared], node.low, node.high, 0).all()
        for family in whole.families:
            for block, columns in enumerate(family.columns.T, start=first):
                own, count = cells.block == node.part[block], len(columns)
                ends = cells.low[:count, own], cells.high[:count, own]
                is_held &= _within(self.point[columns, None], *ends, 0).all(axis=0).any()
            first += len(family)
        if is_held:
            self.check("the Lagrangian bound", self.allows(found[0]))
        return found

    # Linear models.

    def run_linear(self, step: Callable, method: Any, *arguments: Any, **options: Any) -> Any:
        self.complete(method.problem)
        if self.point is not None and method.best.secants:
            self.cost = method.best.secants.cost(self.point)
        return step(method, *arguments, **options)

    def tighten(self, step: Callable, method: Any) -> None:
        step(method)
        if self.cost <= method.best.cutoff:
            self.check("bound tightening", _within(self.point, *method.ranges))

    def raise_bound(self, step: Callable, method: Any, bound: Any) -> None:
        self.check("a linear bound", self.allows(min(bound.value, method.best.cost)))
        step(method, bound)

    def node_bound(self, step: Callable, program: Any, highs: Any, answer: Any, *ends: Any) -> Any:
        bound = step(program, highs, answer, *ends)
        if _within(self.point, *ends, 0).all():
            self.check("a node of the tree", self.allows(bound.value))
        return bound

    def allows(self, bound: float) -> bool:
        return bool(bound <= self.cost + SLACK * abs(self.cost) + 1e-13)


def _within(x: Any, low: Any, high: Any, slack: float = SLACK) -> np.ndarray:
    room = slack * (np.abs(x) + 1e-4 * np.abs(x).max(initial=0))
    return (low - room <= x) & (x <= high + room)
