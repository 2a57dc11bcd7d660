"""The rows of a .csv or .tsv file."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from lotproof.models.core.errors import InputError

from ..text import read_text
from .numerals import is_number
from .rows import MAX_BYTES, MAX_COLUMNS, Row, check_size, trimmed

# With one column any separator finds the header; the comma comes last, so that 2132,34 holds.
SEPARATORS = ";\t|,"
_END = "\0"


def read_lines(path: Path, encoding: str | None) -> bytes:
    """The file in UTF-8, once it is clear that it is within the limits."""
    text = read_text(path, encoding, MAX_BYTES)
    data = re.sub(r"(?m)^```\w*$", "", text).encode()  # A fence from a pasted table.

    def separators(part: bytes) -> int:
        return max(map(part.count, SEPARATORS.encode()))

    check_size(rows=(rows := data.count(b"\n")))
    long_lines = (line for line in io.BytesIO(data) if len(line) >= MAX_COLUMNS)
    check_size(columns=max(map(separators, long_lines), default=0) + 1)
    check_size(cells=separators(data) + rows)
    return data


def records(data: bytes, separator: str) -> Iterator[Row]:
    lines = chain(io.TextIOWrapper(io.BytesIO(data), "utf-8"), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > line and _swallows_rows(cells, separator):
                break
            line = reader.line_num + 1
            yield trimmed(cells)
    except csv.Error:
        pass  # A cell grew beyond any sensible length.
    raise InputError(f'line {line}: a quote (") opens here and is not closed; close or delete it')


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines runs to the end of the file, or holds a whole row."""
    return cells[-1].endswith(_END) or any(
        "\n" in cell
        and cell.count(separator) >= max(len(cells) - 1, 1)
        and any(is_number(part.strip()) for part in cell.replace("\n", separator).split(separator))
        for cell in cells
    )
