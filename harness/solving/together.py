"""Runs `exact` on many lot models at once.

Each instance is built, read, priced and judged by itself; only the search is shared. One that is
not proved optimal that way is solved alone, from the start.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from itertools import takewhile
from typing import TypeVar

from lotproof.models import LotModel, Model

from .optima import BATCH, pricing_of, result_of, solve_exact
from .result import Result
from .settings import Settings

FEWEST = 6
"""Fewer instances are quicker one at a time."""
_T = TypeVar("_T")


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

    import_module(".proving", __package__)  # Importing the solver is no part of a solve.
    start = time.perf_counter()
    with PauseGC():
        proved = _proved(chosen, settings)
    seconds = (time.perf_counter() - start) / len(chosen)
    found = (proved.get(i) for i in range(len(instances)))
    return [result and replace(result, seconds=seconds) for result in found]


def _proved(instances: dict[int, Model], settings: Settings) -> dict[int, Result]:
    """Each step is taken for all in turn, which is a quarter quicker than each one's steps."""
    from lotproof.models.core.final import FinalModel
    from lotproof.solvers.exact import Searched, quiet
    from lotproof.solvers.exact.reading.model import read_model
    from lotproof.solvers.exact.searching.together.search import search_together

    from .proving import cover, judged

    deadline, gap = time.monotonic() + settings.time_limit, settings.gap

    def each(keys: Iterable[int], step: Callable[[int], _T]) -> dict[int, _T]:
        found = {}
        for i in takewhile(lambda _: time.monotonic() < deadline, keys):
            with suppress(Exception):  # It comes again when this instance is solved alone.
                found[i] = step(i)
        return found

    models = each(instances, lambda i: instances[i].formulate())
    finals = each(models, lambda i: FinalModel(models[i], is_users=False))
    covers = each(finals, lambda i: cover(finals[i]))
    with quiet():
        readings = each(covers, lambda i: read_model(models[i], covers[i].conditions))
        problems = {i: r.problem for i, r in readings.items() if not (r.contradiction or r.doubts)}
        outcomes = dict(search_together(problems, gap, deadline))
    optima = each(outcomes, lambda i: Searched(readings[i], outcomes[i], gap))
    pricings = each(optima, lambda i: pricing_of(instances[i], models[i]))
    proofs = each(
        pricings, lambda i: judged(finals[i], covers[i], optima[i], pricings[i], settings)
    )
    proved = (i for i, proof in proofs.items() if proof.verdict.status == "optimal")
    return each(proved, lambda i: result_of(instances[i], proofs[i]))
