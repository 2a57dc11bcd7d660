"""The cells of an .xlsx workbook."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError

from .text import MAX_BYTES, read_bytes

MAX_ROWS = 200_000
_MAX_COLUMNS = 256
UNCALCULATED = "a formula with no saved value; open the workbook and save it again"


def read_sheets(path: Path) -> dict[str, list[list[Any]]]:
    """The values on each visible sheet. A formula that was never calculated is UNCALCULATED."""
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > 4 * MAX_BYTES:
            raise InputError(f"unpacks to more than {4 * MAX_BYTES // 10**6} MB; split it")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(data, read_only=True, data_only=only)
                for only in (True, False)
            )
            return {
                sheet.title: _cells(sheet, formulas[sheet.title])
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"is not a readable workbook ({error}); save it again as .xlsx") from None


def _cells(values: Any, formulas: Any) -> list[list[Any]]:
    rows = []
    values.reset_dimensions()  # Some programs declare a size that cuts off data.
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for number, (saved, typed) in enumerate(pairs, start=1):
        row = [
            UNCALCULATED
            if cell.value is None and cell.data_type != "str" and source.data_type == "f"
            else cell.value
            for cell, source in zip(saved[:_MAX_COLUMNS], typed[:_MAX_COLUMNS], strict=True)
        ]
        if number <= MAX_ROWS:
            rows.append(row)
        elif any(cell is not None for cell in row):
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows; split it")
    return rows
