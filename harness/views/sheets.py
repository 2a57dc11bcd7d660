"""Results as .csv and .xlsx, in which users' text never becomes a formula."""

import csv
import io
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from lotproof.instances.readers.text import read_bytes
from lotproof.models.core.errors import InputError
from lotproof.models.schedules.base.runs import spans
from lotproof.studies.bench.index import Row
from lotproof.studies.bench.journal import RESUMABLE, Current, Journal
from lotproof.studies.outputs import check_target, replacing

from .words import printable

_SHEETS = (".csv", ".xlsx")
_FIRST = ["instance", "model", "method", "status", "cost", "lower_bound", "excess"]
_LAST = ["controllable_excess", "excess_proved", "seconds", "warnings", "source", "proof"]
_CELL_LIMIT = 32_767


def journal_of(sheet: Path) -> Path:
    """Where a run that writes a sheet keeps its results, as a sheet cannot be appended to."""
    return sheet.with_name(sheet.name + ".jsonl")


def check_out(sheet: Path | None) -> None:
    """Refuse a place that results cannot go to, or a sheet that its journal could not restore."""
    if sheet is None or check_target(sheet, (".jsonl", *_SHEETS)) not in _SHEETS:
        return
    if not sheet.exists() or not sheet.stat().st_size:
        return
    if not journal_of(sheet).exists() or _heading(sheet)[: len(_FIRST)] != _FIRST:
        raise InputError(
            f"{sheet}: exists, and is not a sheet of results with its {journal_of(sheet).name}, "
            "so it is left alone; name another file"
        )


@contextmanager
def saving(out: Path | None) -> Iterator[Journal | None]:
    """The journal for a run. If `out` is a sheet, that is written when the run stops."""
    if out is None:
        yield None
        return
    is_sheet = out.suffix.lower() in _SHEETS
    journal = Journal(journal_of(out) if is_sheet else out)
    try:
        yield journal
    except InputError:  # As when the disk is full, which the sheet would only say again.
        is_sheet = False
        raise
    finally:
        journal.close()
        if is_sheet:
            try:
                _write_sheet(out)
            except InputError as error:
                raise InputError(f"{error}. {RESUMABLE}") from None


def _write_sheet(sheet: Path) -> None:
    rows = Current(journal_of(sheet))
    keys = list(dict.fromkeys(key for row in rows for key in _details(row)))
    cells = chain([[*_FIRST, *_LAST, *keys]], (_cells(row, keys) for row in rows))
    with replacing(sheet) as scratch:
        if sheet.suffix.lower() == ".xlsx":
            _write_workbook(scratch, cells)
        else:
            write_csv(scratch, cells)


def write_csv(path: Path, rows: Iterable[list[Any]]) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def safe(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        cell = printable(cell)
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="", dir=path.parent) as text:
        csv.writer(text).writerows(map(safe, row) for row in rows)
        text.seek(0)
        # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
        encoding = "utf-8" if all(line.isascii() for line in text) else "utf-8-sig"
        text.seek(0)
        with path.open("w", encoding=encoding, newline="") as file:
            shutil.copyfileobj(text, file)


def _write_workbook(path: Path, rows: Iterator[list[Any]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "B2"
    for column in "ABCEF":
        sheet.column_dimensions[column].width = 24

    def safe(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, printable(value)[:_CELL_LIMIT])
        cell.data_type = "s"
        return cell

    # After a failed write, openpyxl leaves files open, which print tracebacks as Python exits.
    try:
        for row in rows:
            sheet.append([safe(value) for value in row])
        book.save(packed := io.BytesIO())
    except OSError:
        with suppress(Exception):
            sheet.close()
        raise
    path.write_bytes(packed.getbuffer())


def _details(row: Row) -> dict[str, Any]:
    def cell(key: str, value: Any) -> Any:
        if key == "runs":
            return spans(value, 3000, row.get("period_labels"))
        return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value

    policy = {key: cell(key, value) for key, value in row["policy"].items()}
    policy |= {f"shadow_price.{k}": v for k, v in (row.get("shadow_prices") or {}).items()}
    return policy | {f"{party}_cost": cost for party, cost in (row.get("shares") or {}).items()}


def _cells(row: Row, keys: list[str]) -> list[Any]:
    details, row = _details(row), row | {"warnings": " ".join(row["warnings"])}
    return [*(row.get(key) for key in _FIRST + _LAST), *map(details.get, keys)]


def _heading(sheet: Path) -> list[Any]:
    data = read_bytes(sheet) if sheet.suffix.lower() == ".xlsx" else b""
    if not data:
        with sheet.open(encoding="utf-8-sig", errors="replace") as file:
            return file.readline(1000).split(",")
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(data), read_only=True)
        return [*next(book["results"].values)] if book.sheetnames == ["results"] else []
    except Exception:  # Whatever openpyxl cannot read is not ours.
        return []
