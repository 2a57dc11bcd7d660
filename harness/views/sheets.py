"""Results and plans as .csv and .xlsx, in which users' text never becomes a formula."""

import csv
import io
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from lotproof.instances.readers.cells.rows import MAX_BYTES, MAX_ROWS
from lotproof.instances.readers.text import read_bytes
from lotproof.models.core.errors import InputError
from lotproof.models.schedules.base.runs import spans
from lotproof.studies.bench.index import Row
from lotproof.studies.bench.journal import RESUMABLE, Current, Journal
from lotproof.studies.outputs import check_target, replacing

from .plans import COLUMNS, Plan, has_orders, orders_in_words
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
    if not journal_of(sheet).exists() or _heading(sheet, "results")[: len(_FIRST)] != _FIRST:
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


def check_plan(sheet: Path | None) -> None:
    """Refuse a place that a plan cannot go to, or a file there that is not an earlier plan."""
    if sheet is None or not check_target(sheet, _SHEETS) or not sheet.exists():
        return
    if sheet.stat().st_size and _heading(sheet, "plan") not in (COLUMNS, [*COLUMNS, "release"]):
        raise InputError(f"{sheet}: exists, and is not a plan, so it is left alone; name another")


def write_plans(sheet: Path, plans: Iterable[Plan], with_releases: bool) -> None:
    rows = (row for plan in plans for row in plan.rows(with_releases))
    _write(sheet, "plan", [*COLUMNS, *["release"] * with_releases], rows)


def _write_sheet(sheet: Path) -> None:
    rows, most = Current(journal_of(sheet)), _CELL_LIMIT if sheet.suffix.lower() == ".xlsx" else 0
    keys = list(dict.fromkeys(key for row in rows for key in _details(row, most)))
    _write(sheet, "results", [*_FIRST, *_LAST, *keys], (_cells(row, keys, most) for row in rows))


def _write(sheet: Path, title: str, heading: list[str], rows: Iterator[list[Any]]) -> None:
    with replacing(sheet) as scratch:
        if sheet.suffix.lower() == ".xlsx":
            _write_workbook(scratch, title, heading, rows)
        else:
            write_csv(scratch, chain([heading], rows))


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


def _write_workbook(path: Path, title: str, heading: list[str], rows: Iterator[list[Any]]) -> None:
    """Rows that one sheet cannot hold go on in the next."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def safe(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, printable(value)[:_CELL_LIMIT])
        cell.data_type = "s"
        return cell

    book, first = Workbook(write_only=True), list(islice(rows, 1))
    # After a failed write, openpyxl leaves files open, which print tracebacks as Python exits.
    try:
        while first or not book.sheetnames:
            count = len(book.sheetnames)
            sheet = book.create_sheet(f"{title} {count + 1}" if count else title)
            sheet.freeze_panes = "B2"
            for column in "ABCEF" if title == "results" else "AB":
                sheet.column_dimensions[column].width = 24
            for row in chain([heading], first, islice(rows, MAX_ROWS - 2)):
                sheet.append([safe(value) for value in row])
            first = list(islice(rows, 1))
        book.save(packed := io.BytesIO())
    except OSError:
        for each in book.worksheets:
            with suppress(Exception):
                each.close()
        raise
    path.write_bytes(packed.getbuffer())


def _details(row: Row, most: int) -> dict[str, Any]:
    """A text longer than `most` characters goes on in further columns; 0 is no limit."""
    policy, labels = dict(row["policy"]), row.get("period_labels")
    if has_orders(policy):
        policy = {"orders": orders_in_words(policy, labels)} | policy
        if "runs" in policy:
            runs = [run for run in policy["runs"] if run.get("quantity") != 0]
            policy["runs"] = spans(runs, len(runs), labels)
    cells = {}
    for key, value in policy.items():
        cells[key] = text = (
            json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
        )
        if isinstance(text, str) and 0 < most < len(text):
            pieces = (text[start : start + most] for start in range(0, len(text), most))
            cells |= {f"{key} ({i + 1})" if i else key: each for i, each in enumerate(pieces)}
    if row.get("sense") == "max":  # Its cost is then a profit.
        cells |= {"sense": "max", "upper_bound": row.get("upper_bound")}
    if row.get("excess_proved") is False:
        cells["max_excess"] = row.get("max_excess")
    cells |= {f"shadow_price.{k}": v for k, v in (row.get("shadow_prices") or {}).items()}
    return cells | {f"{party}_cost": cost for party, cost in (row.get("shares") or {}).items()}


def _cells(row: Row, keys: list[str], most: int) -> list[Any]:
    details, row = _details(row, most), row | {"warnings": " ".join(row["warnings"])}
    return [*(row.get(key) for key in _FIRST + _LAST), *map(details.get, keys)]


def _heading(sheet: Path, title: str) -> list[Any]:
    """The first row of a file, if all its sheets have the title that lotproof gives them."""
    data = read_bytes(sheet, MAX_BYTES) if sheet.suffix.lower() == ".xlsx" else b""
    if not data:
        with sheet.open(encoding="utf-8-sig", errors="replace") as file:
            return file.readline(1000).strip().split(",")
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(data), read_only=True)
        is_ours = all(name.rstrip(" 0123456789") == title for name in book.sheetnames)
        return [*next(book[title].values)] if is_ours else []
    except Exception:  # Whatever openpyxl cannot read is not ours.
        return []
