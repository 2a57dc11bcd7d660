"""Every method on an instance, as one or two parameters vary."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from rich.console import Group

from .api import compare
from .display import UNPROVED, table
from .instances.documents import parse_value
from .instances.loading import load
from .models import Model
from .models.errors import InputError
from .result import Result
from .settings import Settings
from .words import money, number, percent, spans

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
    if text.lstrip().startswith("[") and isinstance(lists := parse_value(f"[{text}]"), list):
        return lists
    return [parse_value(part) for part in text.split(",")]


def sweep(
    instance: Model, varied: dict[str, list[Any]], methods: Sequence[str], settings: Settings
) -> list[Point]:
    """Every combination is checked before the first is solved."""
    if (count := math.prod(map(len, varied.values()))) > MAX_POINTS:
        raise InputError(f"--vary gives {count:,} combinations; the limit is {MAX_POINTS:,}")
    combinations = [dict(zip(varied, row, strict=True)) for row in product(*varied.values())]
    try:
        instances = [load(instance, values) for values in combinations]
    except InputError as error:
        raise error.at(f"{instance.name}, with --vary") from None
    return [
        Point(
            values, compare(each, methods=methods, gap=settings.gap, time_limit=settings.time_limit)
        )
        for values, each in zip(combinations, instances, strict=True)
    ]


def sweep_view(points: Sequence[Point]) -> Group:
    """The optimum beside each heuristic's excess; or, where that is too wide, a row a method."""
    varied = list(points[0].values)
    key = next((next(iter(p.results[0].policy)) for p in points if p.results[0].policy), "policy")

    def cost(result: Result) -> str:
        unproved = result.method == "exact" and result.status != "optimal"
        return result.status if result.cost is None else money(result.cost) + "*" * unproved

    def decision(result: Result) -> str:
        value = result.policy.get(key)
        return spans(value, 4) if isinstance(value, list) else number(value, 5)

    def excess(result: Result) -> str:
        failed = result.cost is None
        return result.status if failed else percent(result.excess, result.excess_proved)

    headings = [*varied, "exact", key, *(result.method for result in points[0].results[1:])]
    rows = [
        [*map(number, p.values.values()), cost(best), decision(best), *map(excess, others)]
        for p in points
        for best, *others in [p.results]
    ]
    notes = ["Under exact: the least cost. Under each heuristic: its excess."]
    if sum(max(map(len, column)) + 2 for column in zip(headings, *rows, strict=True)) > 82:
        headings, notes = [*varied, "method", "cost", "excess"], []
        rows = [
            [*("" if i else number(v) for v in p.values.values()), r.method, cost(r), excess(r)]
            for p in points
            for i, r in enumerate(p.results)
        ]
    unproved = any(result.excess_proved is False for point in points for result in point.results)
    return Group(table(headings, rows, 0), *notes, *[UNPROVED] * unproved)
