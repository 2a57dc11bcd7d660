"""The results file: one JSON line per result, appended as each one finishes."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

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
    "seconds": (int, float, type(None)),
}


def scan(file: BinaryIO, path: Path) -> Iterator[tuple[int, Row | None]]:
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


def row_at(file: BinaryIO, offset: int) -> Row:
    file.seek(offset)
    return json.loads(file.readline())


class Journal:
    """A results file opened to be continued, by one run at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._file = path.open("a+b")
        except OSError as error:
            raise InputError(f"{path}: cannot be opened ({error.strerror})") from None
        self._offsets: dict[int, int] = {}
        try:
            self._lock()
            self._index()
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def finished(self, key: str) -> Row | None:
        offset = self._offsets.get(hash(key))
        row = None if offset is None else row_at(self._file, offset)
        return row if row and row["key"] == key else None

    def append(self, row: Row) -> None:
        try:
            self._file.write(json.dumps(row).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}); correct that and run again"
            ) from None

    def _index(self) -> None:
        torn = None
        for offset, row in scan(self._file, self.path):
            if row is None:
                torn = offset
            elif "key" in row:
                self._offsets[hash(row["key"])] = offset
        if torn is not None:
            self._file.truncate(torn)
        if self._file.seek(0, os.SEEK_END):
            self._file.seek(-1, os.SEEK_END)
            if self._file.read(1) != b"\n":
                self._file.write(b"\n")

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self.path}: another run is writing to it; wait for that") from None
        except OSError:  # Some network file systems have no locks.
            pass


class Current:
    """The rows of a results file that later ones have not superseded, by instance and method.

    A row is superseded by a later one for the same instance and method, or for a changed instance.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.torn, total = path, False, 0
        cases: dict[Any, tuple[Any, Any, dict[str, int]]] = {}
        try:
            with path.open("rb") as file:
                for offset, row in scan(file, path):
                    if row is None:
                        self.torn = True
                        continue
                    total += 1
                    origin = row.get("origin") or (row["model"], row["instance"])
                    if origin not in cases or cases[origin][1] != row.get("digest"):
                        cases[origin] = row.get("position", 0), row.get("digest"), {}
                    cases[origin][2][sys.intern(row["method"])] = offset
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
        ordered = sorted(cases.values(), key=lambda case: case[0])
        self._offsets = [offset for _, _, methods in ordered for offset in methods.values()]
        self.superseded = total - len(self._offsets)

    def __len__(self) -> int:
        return len(self._offsets)

    def __iter__(self) -> Iterator[Row]:
        with self.path.open("rb") as file:
            yield from (row_at(file, offset) for offset in self._offsets)
