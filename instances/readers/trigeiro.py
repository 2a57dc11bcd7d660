"""Files in the format of Trigeiro, Thomas and McClain's instances, known by their content."""

import os
import re
from itertools import islice
from pathlib import Path
from typing import Any

from lotproof.models import MultiItemCapacitated
from lotproof.models.core.errors import InputError

_START = re.compile(r"\s*+[0-9]{1,9}+\.?[ \t]++[0-9]{1,9}+\.?[ \t]*+(?:[\r\n]|\Z)")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_COLUMNS = ("unit_time", "holding_cost", "setup_time", "setup_cost")
_BLOCK = 15
"""Demand comes in blocks of so many items, each with a line for every period."""


def is_trigeiro(text: str) -> bool:
    """Whether the first line is two whole numbers, as that of no TOML or JSON file is."""
    return bool(_START.match(text))


def is_trigeiro_file(path: Path) -> bool:
    """For a file that may be of any kind, so its next line must be the format's lone 1 too."""
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            # Without its zero bytes and its mark, any Unicode form of these lines is ASCII.
            head = file.read(800).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    except OSError:
        return False
    start = _START.match(text := head.decode("latin-1"))
    return bool(start and re.match(r"\s*(1\.?0*[ \t]*([\r\n]|\Z)|\Z)", text[start.end() :]))


def read_trigeiro(text: str) -> dict[str, Any]:
    """Each line must have the right count of numbers, so that a lost one shifts no others."""
    lines = ((n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split()))

    def numbers(count: int, what: str) -> list[float]:
        number, words = next(lines, (0, []))
        if not words:
            raise InputError(f"the file ends before {what}; it is cut short, so copy it again")
        for word in (word for word in words if not _NUMBER.fullmatch(word)):
            raise InputError(f'line {number} should hold {what}, but "{word[:20]}" is no number')
        if len(words) != count:
            cure = "correct that line" if [*islice(lines, 1)] else "the file is cut short"
            raise InputError(
                f"line {number} should hold {what}, which is {count} number(s), "
                f"but has {len(words)}; {cure}"
            )
        if number == unended:
            raise InputError(
                f"line {number} has no line end, so its last number may be cut short; copy the "
                "file again, or if it is whole, end that line"
            )
        return [float(word) for word in words]

    unended = text.count("\n") + 1
    count, horizon = map(int, numbers(2, "the numbers of items and of periods"))
    if not (count and horizon):
        raise InputError("the numbers of items and of periods must be at least 1; correct them")
    numbers(1, "a 1")
    [capacity] = numbers(1, "the capacity")
    items: list[dict[str, Any]] = []
    for i in range(1, count + 1):
        own = dict(zip(_COLUMNS, numbers(4, f"the times and costs of item {i}"), strict=True))
        items.append({"name": str(i), "demand": [], **own})
    for first in range(0, count, _BLOCK):
        block = items[first : first + _BLOCK]
        for t in range(1, horizon + 1):
            what = f"the demand of period {t} for items {first + 1} to {first + len(block)}"
            for item, amount in zip(block, numbers(len(block), what), strict=True):
                item["demand"].append(amount)
    number, words = next(lines, (0, []))
    if words and all(map(_NUMBER.fullmatch, words)):
        raise InputError(
            f"line {number} has numbers beyond {count} items and {horizon} periods; "
            "correct the first line, or remove these"
        )
    return {"model": MultiItemCapacitated.model, "capacity": capacity, "items": items}
