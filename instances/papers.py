"""The values that the papers print, from the data files in printed/.

A file has a `citation`, `notes`, named `slips`, and `tables`. A table has `columns`, and `rows` of
values as printed, in quotes so that their precision is kept; "" is a cell with nothing to check.
These keys may be set for a table, or for the `cells` that one of its `exceptions` lists as
[row, column] pairs, with * for any:

    tolerance, relative   how far a value may differ, with its `cause`; by default one unit of its
                          last digit, as these papers round in some places and cut off in others
    slip                  the slip that explains it, if the model does not give it
    tried                 what was tried, if nothing gives it
"""

import tomllib
from dataclasses import dataclass
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

PAPERS = ("wangsa", "indrianti", "nurcholis", "regina", "putri")
FOLDER = Path(__file__).parent / "printed"


@dataclass(frozen=True)
class Printed:
    table: str
    row: str
    column: str
    place: int
    text: str
    tolerance: float
    cause: str | None
    slip: str | None
    tried: str | None

    @property
    def value(self) -> float | str:
        """A number; or the text, for a schedule or a sign such as "> 0"."""
        return _number(self.text)

    def agrees(self, computed: Any) -> bool:
        if self.text in ("> 0", "< 0"):
            return bool(computed > 0 if self.text == "> 0" else computed < 0)
        if isinstance(value := self.value, str) or isinstance(computed, (str, int)):
            return bool(value == computed)
        return bool(abs(computed - value) <= self.tolerance * (1 + 1e-9))


@dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    notes: list[str]
    slips: dict[str, str]
    values: list[Printed]

    def printed(self, table: str, row: str) -> list[float]:
        return [float(v.value) for v in self.values if (v.table, v.row) == (table, row)]


def read_paper(name: str) -> Paper:
    data = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    values = [
        _printed(table, row, column, place, text)
        for table in data["tables"]
        for row, texts in table["rows"].items()
        for place, (column, text) in enumerate(zip(table["columns"], texts, strict=True))
        if text
    ]
    return Paper(name, data["citation"], data["notes"], data.get("slips", {}), values)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _printed(table: dict[str, Any], row: str, column: str, place: int, text: str) -> Printed:
    rule = table
    for exception in table.get("exceptions", []):
        if any(fnmatchcase(row, r) and fnmatchcase(column, c) for r, c in exception["cells"]):
            rule = rule | exception
    tolerance, cause = 0.0, None
    if not isinstance(value := _number(text), str):
        tolerance = 10.0 ** int(Decimal(text).as_tuple().exponent)
        if (
            stated := max(rule.get("tolerance", 0), rule.get("relative", 0) * abs(value))
        ) > tolerance:
            tolerance, cause = stated, rule["cause"]
    return Printed(
        table["name"],
        row,
        column,
        place,
        text,
        tolerance,
        cause,
        rule.get("slip"),
        rule.get("tried"),
    )
