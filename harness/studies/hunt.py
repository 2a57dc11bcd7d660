"""Searches a generator's ranges for the instance on which a heuristic does worst."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from lotproof.instances.generators import Space
from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.solvers import reduced
from lotproof.solvers.heuristics import EXACT_METHODS
from lotproof.solving.methods import Method
from lotproof.solving.result import Result, measured
from lotproof.solving.running import run
from lotproof.solving.settings import Settings
from lotproof.solving.together import each_optimum

_POPULATION = 48
_CHUNK = 16


@dataclass(frozen=True)
class Catch:
    instance: Model
    optimum: Result
    heuristic: Result
    tried: int
    failures: int
    """On how many instances the heuristic gave no answer. Those have no excess to compare."""


class NothingCaught(Exception):
    pass


class _Spent(Exception):
    """The budget has run out."""


def hunt(space: Space, method: Method, seed: int, seconds: float, most: int | None = None) -> Catch:
    """Differential evolution, restarted whenever it converges, until the budget is spent.

    The search stops after `seconds` or `most` instances. Its course depends on the seed alone.
    """
    if method.name in EXACT_METHODS:
        raise InputError(f"{method.name} is exact; name a heuristic with --method")
    method.check(space.base or space.model)
    if not space.dimension:
        raise InputError(f"{space.name} has no constant to vary; name its numbers in [constants]")
    search, stream = _Search(space, method, seed, seconds, most), np.random.default_rng(seed)
    try:
        while True:
            differential_evolution(
                search.losses,
                [(0, 1)] * space.dimension,
                init=stream.random((_POPULATION, space.dimension)),
                rng=stream,
                maxiter=1000,
                tol=1e-3,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
    except _Spent:
        pass
    for instance in reversed(search.records):
        optimum, answer = (run([instance], m, Settings())[0] for m in (Method("exact"), method))
        optimum, answer = measured([optimum, answer])
        if optimum.status == "optimal" and answer.excess is not None:
            return Catch(instance, optimum, answer, search.tried, search.failures)
    raise NothingCaught(
        f"no instance gave both a proved optimum and an answer. {search.last_fault}"
    )


class _Search:
    def __init__(self, space: Space, method: Method, seed: int, seconds: float, most: int | None):
        self.space, self.method, self.most = space, method, most
        self.name, self.deadline = f"hunt-{space.name}-{seed}", time.monotonic() + seconds
        self.chunk = _CHUNK if reduced.applies_to(space.model) else _POPULATION
        self.records: list[Model] = []
        """Each instance that was the worst so far."""
        self.worst, self.tried, self.failures, self.last_fault = -np.inf, 0, 0, ""

    def losses(self, points: np.ndarray) -> np.ndarray:
        """Minus the excess for each column, or 1 where there is none."""
        losses = np.ones(points.shape[1])
        for start in range(0, len(losses), self.chunk):
            instances = {}
            for i in range(start, min(start + self.chunk, len(losses))):
                try:
                    instances[i] = self.space.at(points[:, i].tolist(), self.name)
                except InputError as error:
                    self.last_fault = str(error)
                    self.spend()
            drawn, settings = list(instances.values()), Settings(time_limit=5)
            if any(map(reduced.refusal, drawn)):
                optima: Iterable[Result] = each_optimum(drawn, settings)
            else:
                optima = run(drawn, Method("reduced"), settings)
            for (i, instance), optimum in zip(instances.items(), optima, strict=True):
                losses[i] = self.loss(instance, optimum)
                self.spend()
        return losses

    def loss(self, instance: Model, optimum: Result) -> float:
        answer = measured([optimum, *run([instance], self.method, Settings())])[1]
        if answer.cost is None:
            self.failures, self.last_fault = self.failures + 1, answer.warnings[0]
        if answer.excess is None or not answer.excess_proved:
            return 1.0
        if answer.excess > self.worst:
            self.worst, self.records = answer.excess, [*self.records[-9:], instance]
        return -answer.excess

    def spend(self) -> None:
        self.tried += 1
        if self.tried == self.most or time.monotonic() > self.deadline:
            raise _Spent
