"""The cells of an .xlsx workbook, as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from lotproof.models.core.errors import InputError, unknown

from ..text import read_bytes
from .numerals import UNCALCULATED, Money, Percentage
from .rows import MAX_BYTES, Row, check_size, trimmed

_MAX_UNPACKED = 4 * MAX_BYTES
_TRUE = ("1", "true")


class Area(NamedTuple):
    name: str
    rows: range
    """Counted from 1."""
    columns: range
    """Counted from 0."""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    merged: list[Area]
    hidden_rows: list[int]
    hidden_columns: list[str]


def read_sheets(path: Path, wanted: str | None) -> dict[str, Sheet]:
    """Each visible sheet, or the wanted one. A formula with no saved value is UNCALCULATED."""
    from openpyxl import load_workbook
    from openpyxl.reader.excel import ExcelReader

    data = io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        archive = zipfile.ZipFile(data)
        if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED:
            raise InputError(f"unpacks to more than {_MAX_UNPACKED // 10**6} MB; split it")
        # Programs that write formulas but cannot calculate them save 0, and set this flag.
        zero_is_placeholder = any(
            settings.get("fullCalcOnLoad") in _TRUE
            for name in archive.namelist()
            if name.endswith("workbook.xml")
            for settings in _tags(archive.read(name), "calcPr")
        )
        with warnings.catch_warnings(action="ignore"):
            (reader := ExcelReader(data, read_only=True, data_only=True)).read()
            parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
            visible = [each.title for each in reader.wb.worksheets if each.sheet_state == "visible"]
            if wanted is not None and wanted not in visible:
                raise InputError(unknown("sheet", wanted, visible))
            sheets = {}
            for title in [wanted] if wanted else visible:
                xml = archive.read(parts[title])
                check_size(rows=xml.count(b"<row "), cells=xml.count(b"<c "))
                has_formulas = re.search(rb"<(\w+:)?f[\s>/]", xml)
                typed = load_workbook(data, read_only=True)[title] if has_formulas else None
                sheets[title] = _sheet(_cells(reader.wb[title], typed, zero_is_placeholder), xml)
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"is not a readable workbook ({error}); save it again as .xlsx") from None


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _sheet(rows: list[Row], xml: bytes) -> Sheet:
    """openpyxl's streaming reader gives only cells, so merged and hidden ones come from the XML."""

    def hidden(name: str) -> list[dict[str, str]]:
        tags = _tags(xml, name) if re.search(rb"hidden=.[1t]", xml) else ()
        return [tag for tag in tags if tag.get("hidden") in _TRUE]

    merged = _fill(rows, [tag["ref"] for tag in _tags(xml, "mergeCell")])
    width, numbers = max(map(len, rows), default=0), (int(t.get("r", 0)) for t in hidden("row"))
    return Sheet(
        list(map(trimmed, rows)) if merged else rows,
        merged,
        [number for number in numbers if 0 < number <= len(rows) and rows[number - 1]],
        [
            column_letter(index)
            for tag in hidden("col")
            for index in range(int(tag["min"]) - 1, min(int(tag["max"]), width))
        ],
    )


def _tags(xml: bytes, name: str) -> Iterator[dict[str, str]]:
    """The attributes of each element of a name."""
    for found in re.finditer(rb"<(?:\w+:)?%b\s([^<>]*+)>" % name.encode(), xml):
        yield dict(re.findall(r"""\b(\w++)\s*=\s*["']([^"']*)""", found[1].decode()))


def _cells(values: Any, formulas: Any, zero_is_placeholder: bool) -> list[Row]:
    values.reset_dimensions()  # Some programs declare a size that cuts off data.
    if formulas:
        formulas.reset_dimensions()
    rows, count = [], 0
    pairs = zip(values.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False)
    for number, (saved, typed) in enumerate(pairs, start=1):
        check_size(rows=number, cells=(count := count + len(saved)))
        row = [_shown(cell) for cell in saved]
        for i, source in enumerate(typed):
            unsaved = row[i] is None and saved[i].data_type != "str"
            if source.data_type == "f" and (unsaved or (zero_is_placeholder and row[i] == 0)):
                row[i] = UNCALCULATED
        rows.append(trimmed(row))
    return rows


def _shown(cell: Any) -> Any:
    """A cell's value, with what its format adds: %, a currency, or the zeros that lead a code."""
    if type(value := cell.value) not in (int, float) or not value:
        return value
    if kind := _kind_of_number(style := cell.number_format or ""):
        return kind(value)
    return str(value).zfill(len(style)) if type(value) is int and style[:2] == "00" else value


@lru_cache(maxsize=256)
def _kind_of_number(style: str) -> type[float] | None:
    if re.search(r"[0#] ?%", style):
        return Percentage
    return Money if re.search(r"[€£¥₹]|Rp|\$(?!-)", style) else None  # [$-409] names a language.


def _fill(rows: list[Row], merged: list[str]) -> list[Area]:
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
        check_size(rows=bottom, cells=(count := count + (bottom - top + 1) * right))
        rows += [[] for _ in range(bottom - len(rows))]
        value = rows[top - 1][left - 1]
        for row in rows[top - 1 : bottom]:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value if i in used else None for i in range(left - 1, right)]
        areas.append(Area(name, range(top, bottom + 1), range(left - 1, right)))
    return areas
