"""The results file: appended to as results finish, continued after a stop, and read for reports."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import lock_descriptor

from lotproof.models.core.errors import InputError
from lotproof.solving.result import Result, measured

from .index import Index, Row

RESUMABLE = "The results so far are saved. Correct that, and run it again to resume."
_EXCESS = "excess", "controllable_excess", "excess_proved", "max_excess"
_VERDICT = "status", "lower_bound", "upper_bound", "proof", "shadow_prices", "warnings"
_ENCODER = json.JSONEncoder(check_circular=False)


class Journal:
    """A results file opened to be continued, by one run at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            # With no buffer, a write that has failed leaves nothing for `close` to fail on.
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be opened ({error.strerror})") from None
        try:
            self._lock()
            with open(self._file.fileno(), "rb", closefd=False) as buffered:
                self._index = Index(buffered, path)
            self._mend_last_line()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def finished(self, key: str) -> tuple[Row, bool] | None:
        """An earlier run's row, and whether it is the one that a report would use."""
        return self._index.find(self._file, key)

    def append(self, rows: Sequence[Row]) -> None:
        self._write("".join([_ENCODER.encode(row) + "\n" for row in rows]).encode())

    def _write(self, data: bytes) -> None:
        """If the disk fills up, the file keeps the lines that fit whole."""
        size, written = os.fstat(self._file.fileno()).st_size, 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(size + data.rfind(b"\n", 0, written) + 1)
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). {RESUMABLE}"
            ) from None

    def _mend_last_line(self) -> None:
        if self._index.torn_at is not None:
            self._file.truncate(self._index.torn_at)
        elif size := self._file.seek(0, os.SEEK_END):
            self._file.seek(size - 1)
            self._write(b"\n" * (self._file.read(1) != b"\n"))

    def _lock(self) -> None:
        with suppress(OSError):  # Some network file systems have no locks.
            if not lock_descriptor(self._file.fileno(), blocking=False):
                raise InputError(f"{self.path}: another run is writing to it; wait for that")


class Current:
    """The rows of a results file that later ones have not superseded, by instance and method."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                self._index = Index(file, path)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
        self.torn = self._index.torn_at is not None
        self.superseded = len(self._index.is_current) - len(self)

    def __len__(self) -> int:
        return int(self._index.is_current.sum())

    def __iter__(self) -> Iterator[Row]:
        with self.path.open("rb") as file:
            for rows in self._index.instances(file):
                rows.sort(key=lambda row: not _is_reference(row))
                # The best answer may be from a run with other methods than these rows saw.
                if _is_reference(rows[0]) and rows[0]["status"] != "optimal":
                    rows = [row | new for row, new in zip(rows, excesses(rows), strict=True)]
                yield from rows


def excesses(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """The keys about excess for each of one instance's rows, of which the reference is first.

    Where one answer refutes another's proof, the keys of their verdicts change too.
    """
    results = [Result.from_dict(row) for row in rows]
    return [
        {key: getattr(new, key) for key in _EXCESS + _VERDICT * (new.warnings != old.warnings)}
        for old, new in zip(results, measured(results), strict=True)
    ]


def _is_reference(row: Row) -> bool:
    return row["method"] == row.get("settings", {}).get("reference")
