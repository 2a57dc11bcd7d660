"""Runs `exact` on many instances: together where that proves them, and otherwise alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from lotproof.models import LotModel, Model

from .optima import BATCH, solve_exact
from .result import Result
from .settings import Settings

if TYPE_CHECKING:
    from .batches import Read

FEWEST = 4
"""Fewer instances are about as quick one at a time."""


def can_share(instance: Model | None, settings: Settings) -> bool:
    return isinstance(instance, LotModel) and not settings.wants_certificate


def each_optimum(instances: Sequence[Model], settings: Settings) -> Iterator[Result]:
    """In order, and without traces. One that is solved alone waits until it is asked for."""
    for start in range(0, len(instances), BATCH):
        answers = _answers(batch := instances[start : start + BATCH], settings)
        for i, instance in enumerate(batch):
            if not isinstance(found := answers.pop(i, None), Result):
                alone = found.solved_alone(settings) if found else solve_exact(instance, settings)
                found = replace(alone, trace=[])
            yield found


def proved_together(instances: Sequence[Model], settings: Settings) -> list[Result | None]:
    """None for each instance that is left to be solved alone."""
    found = map(_answers(instances, settings).get, range(len(instances)))
    return [each if isinstance(each, Result) else None for each in found]


def _answers(instances: Sequence[Model], settings: Settings) -> "dict[int, Result | Read]":
    if len(chosen := {i: p for i, p in enumerate(instances) if can_share(p, settings)}) < FEWEST:
        return {}
    from .batches import prove_batch  # Here, as it imports Pyomo.

    return prove_batch(chosen, settings)
