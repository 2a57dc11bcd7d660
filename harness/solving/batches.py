"""One batch of lot models: each is built, read, priced and judged by itself, and only the search
is shared. Each step is taken for all in turn, which is a quarter quicker than each one's steps."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple, TypeVar

from pyomo.common.gc_manager import PauseGC

from lotproof.models import Model
from lotproof.models.core.base import Coverage
from lotproof.models.core.final import FinalModel
from lotproof.solvers.exact import Searched, outcome_of, quiet
from lotproof.solvers.exact.reading.model import Reading, read_model
from lotproof.solvers.exact.searching.together.search import search_together
from lotproof.solvers.outcome import Outcome

from .optima import pricing_of, result_of
from .proving import cover, judged
from .result import Result
from .settings import Settings

_T = TypeVar("_T")


class Read(NamedTuple):
    """An instance that is ready to be searched."""

    instance: Model
    final: FinalModel
    coverage: Coverage
    reading: Reading

    def result(self, outcome: Outcome, settings: Settings, deadline: float) -> Result:
        optimum = Searched(self.reading, outcome, settings.gap)
        pricing = pricing_of(self.instance, self.final.model)
        proof = judged(self.final, self.coverage, optimum, pricing, settings, deadline)
        return result_of(self.instance, proof)

    def solved_alone(self, settings: Settings) -> Result:
        deadline = (start := time.monotonic()) + settings.time_limit
        with PauseGC():
            with quiet():
                outcome = outcome_of(self.reading, settings.gap, deadline)
            result = self.result(outcome, settings, deadline)
        return replace(result, seconds=time.monotonic() - start)


def prove_batch(instances: dict[int, Model], settings: Settings) -> dict[int, Result | Read]:
    """A result for each that is proved optimal, within one time limit for all. They share the time
    equally. Of the others, those that have been read need not be read again."""
    start = time.monotonic()
    with PauseGC():
        proved, left = _proved_and_left(instances, settings, start)
    seconds = (time.monotonic() - start) / len(instances)
    return {**left, **{i: replace(result, seconds=seconds) for i, result in proved.items()}}


def _proved_and_left(
    instances: dict[int, Model], settings: Settings, start: float
) -> tuple[dict[int, Result], dict[int, Read]]:
    limit = settings.time_limit
    models = _each(instances, lambda i: instances[i].formulate(), start + limit / 4)
    finals = _each(models, lambda i: FinalModel(models[i], is_users=False))
    covers = _each(finals, lambda i: cover(finals[i]))
    with quiet():
        readings = _each(
            covers, lambda i: read_model(models[i], covers[i].conditions), start + limit / 2
        )
        problems = {i: r.problem for i, r in readings.items() if not (r.contradiction or r.doubts)}
        outcomes = dict(search_together(problems, settings.gap, start + limit))
    read = {i: Read(instances[i], finals[i], covers[i], r) for i, r in readings.items()}
    results = _each(outcomes, lambda i: read[i].result(outcomes[i], settings, start + limit))
    proved = {i: result for i, result in results.items() if result.status == "optimal"}
    return proved, {i: each for i, each in read.items() if i not in proved}


def _each(keys: Iterable[int], step: Callable[[int], _T], until: float = math.inf) -> dict[int, _T]:
    found = {}
    for i in takewhile(lambda _: time.monotonic() < until, keys):
        with suppress(Exception):  # It comes again when this instance is solved alone.
            found[i] = step(i)
    return found
