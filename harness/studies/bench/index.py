"""Reads a results file, which has one JSON line per result, and finds the rows that count."""

import json
from array import array
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from lotproof.models.core.errors import InputError
from lotproof.solving.result import FORMAT

Row = dict[str, Any]
_OPENING = f'{{"format": {FORMAT}, "instance": '.encode()
_LONGEST_LINE = 50_000_000
_SHAPE: dict[str, Any] = {
    "format": int,
    "instance": str,
    "model": str,
    "method": str,
    "status": str,
    "cost": (int, float, type(None)),
    "excess": (int, float, type(None)),
    "position": (int, type(None)),
    "seconds": (int, float, type(None)),
}


def _scan(file: BinaryIO, path: Path) -> Iterator[tuple[int, Row | None]]:
    """Each row with its offset; None for a last line that was cut short."""
    offset, number = 0, 0
    file.seek(0)
    while line := file.readline(_LONGEST_LINE):
        number += 1
        if (row := _parse(line)) is not None:
            if row["format"] > FORMAT:
                raise InputError(f"{path}: has format {row['format']}; upgrade lotproof to read it")
            yield offset, row
        elif _is_torn(line, after_ours=offset > 0):
            yield offset, None
        elif line.strip() and not offset:
            raise InputError(
                f"{path}: line 1 is not a lotproof result, so the file is left alone; "
                "name a .jsonl file that `bench --out` wrote, or for `bench` a new one"
            )
        elif line.strip():
            raise InputError(
                f"{path}: line {number} is not a lotproof result, so the file is left alone; "
                "name another file, or delete that line"
            )
        offset += len(line)


def _decoded(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _parse(line: bytes) -> Row | None:
    row = _decoded(line)
    ours = isinstance(row, dict) and all(isinstance(row.get(k), t) for k, t in _SHAPE.items())
    return row if ours else None


def _is_torn(line: bytes, after_ours: bool) -> bool:
    start = line.rstrip(b"\0")  # A power cut can leave zeros.
    if line.endswith(b"\n") or _decoded(line) is not None:
        return False
    if after_ours:
        return start[:1] in (b"{", b"")
    return bool(start) and (start.startswith(_OPENING) or _OPENING.startswith(start))


class Index:
    """Where a file's rows are, as arrays with an entry for each row, in the order of the file.

    A row is superseded by a later one for the same instance and method, or for a changed instance.
    """

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.torn_at: int | None = None
        numbers = array("q")
        for offset, row in _scan(file, path):
            if row is None:
                self.torn_at = offset
                continue
            origin = row.get("origin") or (row["model"], row["instance"])
            names = row.get("key"), origin, row.get("digest"), row["method"]
            numbers.extend((offset, row.get("position") or 0, *(hash(str(n)) for n in names)))
        offsets, positions, keys, origins, digests, methods = np.asarray(numbers).reshape(-1, 6).T
        self._offsets = np.append(offsets, file.tell() if self.torn_at is None else self.torn_at)
        self._positions = positions.astype(np.int32)
        self._by_key = np.argsort(keys, kind="stable").astype(np.int32)
        self._keys = keys[self._by_key]
        self._first = _first_of_latest_version(origins, digests)
        order = np.lexsort((methods, self._first))
        self.is_current = self._first >= 0
        self.is_current[order] &= _ends_a_run(self._first[order], methods[order])

    def find(self, file: BinaryIO, key: str) -> tuple[Row, bool] | None:
        """The last row with a key, and whether it is current."""
        if not len(self._keys):
            return None
        place = self._keys.searchsorted(wanted := hash(key), "right") - 1
        if self._keys[place] != wanted:
            return None
        row = self._row(file, number := self._by_key[place])
        return (row, bool(self.is_current[number])) if row["key"] == key else None

    def instances(self, file: BinaryIO) -> Iterator[list[Row]]:
        """The current rows of each instance, in the order of the benchmark's input."""
        numbers = np.flatnonzero(self.is_current)
        first = self._first[numbers]
        numbers = numbers[np.lexsort((first, self._positions[first]))]
        for _, group in groupby(numbers, self._first.__getitem__):
            yield [self._row(file, int(number)) for number in group]

    def _row(self, file: BinaryIO, number: int) -> Row:
        start, end = self._offsets[number : number + 2].tolist()
        file.seek(start)
        return json.loads(file.read(end - start).partition(b"\n")[0])


def _first_of_latest_version(origins: np.ndarray, digests: np.ndarray) -> np.ndarray:
    """For each row, the first row since its instance last changed; −1 if it has changed since."""
    order = np.argsort(origins, kind="stable")
    ends = _ends_a_run(origins[order], digests[order])
    is_latest = _ends_a_run(origins[order])[ends]
    sizes = np.diff(np.flatnonzero(ends), prepend=-1)
    first = np.empty(len(order), np.int32)
    first[order] = np.repeat(np.where(is_latest, order[np.roll(ends, 1)], -1), sizes)
    return first


def _ends_a_run(*columns: np.ndarray) -> np.ndarray:
    """Which rows differ from the next one in some column. The last row does."""
    ends = np.ones(len(columns[0]), bool)
    ends[:-1] = np.any([column[:-1] != column[1:] for column in columns], axis=0)
    return ends
