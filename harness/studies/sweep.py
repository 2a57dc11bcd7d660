"""Every method on an instance, as one or two parameters vary."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from lotproof.instances.loading import load
from lotproof.instances.readers.documents import parse_value
from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.models.lots.base.changeable import Changeable
from lotproof.solving.result import Result
from lotproof.solving.running import compare_many
from lotproof.solving.settings import Settings

MAX_POINTS = 2500


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    results: list[Result]


def parse_values(text: str) -> list[Any]:
    """V1,V2,… or LOW:HIGH:COUNT, evenly spaced."""
    if re.fullmatch(r"[^:,]+:[^:,]+:[^:,]+", text):
        low, high, count = map(parse_value, text.split(":"))
        ends = all(isinstance(end, (int, float)) and math.isfinite(end) for end in (low, high))
        if not (ends and isinstance(count, int) and 2 <= count <= MAX_POINTS):
            raise InputError(
                f'"{text}" must be LOW:HIGH:COUNT, with COUNT from 2 to {MAX_POINTS:,}'
            )
        return [float(f"{value:.12g}") for value in np.linspace(low, high, count)]
    if re.fullmatch(r"[-+\d.eE ]+:[-+\d.eE ]+", text):
        raise InputError(f'"{text}" needs a count of values, as in {text}:5')
    if text.lstrip().startswith("[") and isinstance(lists := parse_value(f"[{text}]"), list):
        return lists
    return [parse_value(part) for part in text.split(",")]


def sweep(
    instance: Model, varied: dict[str, list[Any]], methods: Sequence[str], settings: Settings
) -> list[Point]:
    """Every combination is checked before the first is solved."""
    if (count := math.prod(map(len, varied.values()))) > MAX_POINTS:
        raise InputError(f"--vary gives {count:,} combinations; the limit is {MAX_POINTS:,}")
    for key in (key for key in varied if key.startswith("constants.")):
        used = instance.names_in_formulas() if isinstance(instance, Changeable) else set()
        if key.partition(".")[2] not in used:
            raise InputError(f"--vary {key}: no formula names that constant; check its spelling")
    combinations = [dict(zip(varied, row, strict=True)) for row in product(*varied.values())]
    try:
        instances = [load(instance, values) for values in combinations]
    except InputError as error:
        raise error.at(f"{instance.name}, with --vary") from None
    compared = compare_many(instances, methods, Settings(settings.gap, settings.time_limit))
    return [Point(*pair) for pair in zip(combinations, compared, strict=True)]
