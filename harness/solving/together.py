"""Runs `exact` on many lot models at once.

Each instance is built, read, priced and judged by itself; only the search is shared. One that is
not proved optimal that way is solved alone, from the start.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from lotproof.models import LotModel, Model

from .optima import BATCH, pricing_of, result_of, solve_exact
from .result import Result
from .settings import Settings

FEWEST = 6
"""Fewer instances are quicker one at a time."""


def can_share(instance: Model | None, settings: Settings) -> bool:
    return isinstance(instance, LotModel) and not settings.wants_certificate


def each_optimum(instances: Sequence[Model], settings: Settings) -> Iterator[Result]:
    """In order, and without traces. One that is solved alone waits until it is asked for."""
    for start in range(0, len(instances), BATCH):
        batch = instances[start : start + BATCH]
        for instance, result in zip(batch, proved_together(batch, settings), strict=True):
            yield result or replace(solve_exact(instance, settings), trace=[])


def proved_together(instances: Sequence[Model], settings: Settings) -> list[Result | None]:
    """None for each instance that is left to be solved alone. The others share the time equally.

    All together get the time limit of one.
    """
    chosen = {i: p for i, p in enumerate(instances) if can_share(p, settings)}
    if len(chosen) < FEWEST:
        return [None] * len(instances)
    from pyomo.common.gc_manager import PauseGC

    from lotproof.models.core.final import FinalModel
    from lotproof.solvers.exact import Searched, quiet
    from lotproof.solvers.exact.reading.model import read_model
    from lotproof.solvers.exact.searching.together.search import search_together

    from .proving import cover, judged

    start, deadline = time.perf_counter(), time.monotonic() + settings.time_limit
    built, problems, proved = {}, {}, {}
    with PauseGC(), quiet():
        for i, instance in chosen.items():
            if time.monotonic() > deadline:
                break
            with suppress(Exception):  # It comes again when this instance is solved alone.
                coverage = cover(final := FinalModel(instance.formulate(), is_users=False))
                reading = read_model(final.model, coverage.conditions)
                if not (reading.contradiction or reading.doubts):
                    built[i], problems[i] = (final, coverage, reading), reading.problem
        for i, outcome in search_together(problems, settings.gap, deadline):
            final, coverage, reading = built[i]
            with suppress(Exception):
                found, pricing = (
                    Searched(reading, outcome, settings.gap),
                    pricing_of(chosen[i], final.model),
                )
                proof = judged(final, coverage, found, pricing, settings)
                if proof.verdict.status == "optimal":
                    proved[i] = result_of(chosen[i], proof)
    seconds = (time.perf_counter() - start) / len(chosen)
    return [
        replace(proved[i], seconds=seconds) if i in proved else None for i in range(len(instances))
    ]
