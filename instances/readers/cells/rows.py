"""A row of cells, and the limits on a table's size."""

import unicodedata
from collections.abc import Iterable
from typing import Any

from lotproof.models.core.errors import InputError

Row = list[Any]
"""The cells of a row, with None for an empty one, and none of those at the end."""
MAX_BYTES = 200_000_000
MAX_ROWS = 1_048_576
"""As many as a spreadsheet holds."""
MAX_COLUMNS = 25_000
MAX_CELLS = 20_000_000


def check_size(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows; split it")
    if columns > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns; split it")
    if cells > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells; delete unused columns")


def cell_at(row: Row, column: int | None) -> Any:
    return row[column] if column is not None and column < len(row) else None


def trimmed(cells: Iterable[Any]) -> Row:
    row = [
        cell
        if type(cell) is not str
        else (cell if cell.isascii() else _composed(cell)).strip() or None
        for cell in cells
    ]
    while row and row[-1] is None:
        row.pop()
    return row


def _composed(text: str) -> str:
    """One spelling for text that looks the same, so that one item does not become two."""
    return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\ufeff", ""))
