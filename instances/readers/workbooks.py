"""The cells of an .xlsx workbook, as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from lotproof.models.core.errors import InputError

from .numerals import UNCALCULATED, Percentage
from .text import MAX_BYTES, read_bytes

MAX_ROWS = 200_000
TOO_MANY_ROWS = f"has more than the limit of {MAX_ROWS:,} rows; split it"
_MAX_CELLS = 20_000_000
_TOO_MANY_CELLS = f"has more than the limit of {_MAX_CELLS:,} cells; split it"
_TRUE = ("1", "true")


class Area(NamedTuple):
    name: str
    rows: range
    """Counted from 1."""
    columns: range
    """Counted from 0."""


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Any]]
    merged: list[Area]
    hidden_rows: list[int]
    hidden_columns: list[str]


def read_sheets(path: Path) -> dict[str, Sheet]:
    """Each visible sheet. A formula that was never calculated has the value UNCALCULATED."""
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    try:
        archive = zipfile.ZipFile(data)
        if sum(part.file_size for part in archive.infolist()) > 4 * MAX_BYTES:
            raise InputError(f"unpacks to more than {4 * MAX_BYTES // 10**6} MB; split it")
        # Programs that write formulas but cannot calculate them save 0, and set this flag.
        zero_is_placeholder = any(
            settings.get("fullCalcOnLoad") in _TRUE
            for name in archive.namelist()
            if name.endswith("workbook.xml")
            for settings in _tags(archive.read(name), "calcPr")
        )
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(data, read_only=True, data_only=only)
                for only in (True, False)
            )
            return {
                sheet.title: _sheet(sheet, formulas[sheet.title], archive, zero_is_placeholder)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"is not a readable workbook ({error}); save it again as .xlsx") from None


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _sheet(
    values: Any, formulas: Any, archive: zipfile.ZipFile, zero_is_placeholder: bool
) -> Sheet:
    # openpyxl's streaming reader gives only cells, so merged and hidden ranges come from the XML.
    xml = archive.read(values._worksheet_path)
    has_formulas = re.search(rb"<(\w+:)?f[\s>/]", xml)
    rows = _cells(values, formulas if has_formulas else None, zero_is_placeholder)
    merged = _fill(rows, [tag["ref"] for tag in _tags(xml, "mergeCell")])
    hidden = [int(tag.get("r", 0)) for tag in _tags(xml, "row") if tag.get("hidden") in _TRUE]
    width = max(map(len, rows), default=0)
    return Sheet(
        rows,
        merged,
        [number for number in hidden if 0 < number <= len(rows) and rows[number - 1]],
        [
            column_letter(index)
            for tag in _tags(xml, "col")
            if tag.get("hidden") in _TRUE
            for index in range(int(tag["min"]) - 1, min(int(tag["max"]), width))
        ],
    )


def _tags(xml: bytes, name: str) -> Iterator[dict[str, str]]:
    """The attributes of each element of a name."""
    for found in re.finditer(rb"<(?:\w+:)?%b\s([^<>]*+)>" % name.encode(), xml):
        yield dict(re.findall(r"""\b(\w++)\s*=\s*["']([^"']*)""", found[1].decode()))


def _cells(values: Any, formulas: Any, zero_is_placeholder: bool) -> list[list[Any]]:
    values.reset_dimensions()  # Some programs declare a size that cuts off data.
    if formulas:
        formulas.reset_dimensions()
    rows, count = [], 0
    pairs = zip(values.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False)
    for number, (saved, typed) in enumerate(pairs, start=1):
        if (count := count + len(saved)) > _MAX_CELLS:
            raise InputError(_TOO_MANY_CELLS)
        row = [_shown(cell) for cell in saved]
        for i, source in enumerate(typed):
            unsaved = row[i] is None and saved[i].data_type != "str"
            if source.data_type == "f" and (unsaved or (zero_is_placeholder and row[i] == 0)):
                row[i] = UNCALCULATED
        while row and row[-1] is None:
            row.pop()
        if number <= MAX_ROWS:
            rows.append(row)
        elif row:
            raise InputError(TOO_MANY_ROWS)
    return rows


def _shown(cell: Any) -> Any:
    """A cell's value, with what its format adds: a per cent sign, or the zeros that lead a code."""
    if type(value := cell.value) not in (int, float) or not value:
        return value
    style = cell.number_format or ""
    if re.search(r"[0#] ?%", style):
        return Percentage(value)
    return str(value).zfill(len(style)) if type(value) is int and style[:2] == "00" else value


def _fill(rows: list[list[Any]], merged: list[str]) -> list[Area]:
    """Give each cell of a merged range the value of the first.

    A column with no value of its own only makes its neighbour wider, so it stays empty.
    """
    from openpyxl.utils import range_boundaries

    count, areas = 0, []
    used = {i for row in rows for i, cell in enumerate(row) if cell is not None} if merged else ()
    for name in merged:
        left, top, right, bottom = range_boundaries(name)
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        if (count := count + (bottom - top + 1) * right) > _MAX_CELLS or bottom > MAX_ROWS:
            raise InputError(_TOO_MANY_CELLS)
        rows += [[] for _ in range(bottom - len(rows))]
        value = rows[top - 1][left - 1]
        for row in rows[top - 1 : bottom]:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value if i in used else None for i in range(left - 1, right)]
        areas.append(Area(name, range(top, bottom + 1), range(left - 1, right)))
    return areas
