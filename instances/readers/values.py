"""A cell as the value of a model's parameter."""

import re
from functools import cache
from typing import Any, Literal, get_args, get_origin

from lotproof.models import Model
from lotproof.models.core.errors import InputError

from .cells.dates import label_of
from .cells.numerals import UNCALCULATED, list_doubt, parse_number
from .documents import parse_value
from .notices import warn

TEXT_COLUMNS = ("name", "model", "periods", "history")
_BREAKS = "[{min_quantity = 0, price = 10}, {min_quantity = 500, price = 9.5}]"
_TRUTH = dict.fromkeys(("true", "yes", "ya", "1"), True) | dict.fromkeys(
    ("false", "no", "tidak", "0"), False
)


def cell_value(model: type[Model], column: str, cell: Any, convention: str) -> Any:
    kind = _kind(model, column)
    if column == "price_breaks":
        return _price_breaks(cell, convention)
    if kind == "number":
        value = number_or_list(cell, convention)
        return None if column == "lot_multiple" and value == 0 else value  # An ERP's "none".
    if cell == UNCALCULATED:
        raise InputError(UNCALCULATED)
    if kind == "text":
        return label_of(cell)
    if kind == "truth":
        return _TRUTH.get(label_of(cell).lower(), cell)
    choice = as_word(str(cell))
    return choice if choice in get_args(model.model_fields[column].annotation) else cell


def number_or_list(cell: Any, convention: str) -> Any:
    if not is_list(cell):
        return parse_number(cell, convention)
    if convention == "comma" and re.search(r"\d[.,]\d", cell):
        raise InputError("a list is ambiguous beside decimal commas; point to a periods table")
    if doubt := list_doubt(cell):
        warn(doubt)
    return parse_value(cell)


def _price_breaks(cell: Any, convention: str) -> Any:
    if cell == UNCALCULATED:
        raise InputError(UNCALCULATED)
    if not is_list(cell) or not re.match(r"\[\s*[{\]]", cell):
        raise InputError(f"write the price breaks like {_BREAKS}")
    if convention == "comma" and re.search(r"\d,\d|\d\.\d{3}\b", cell):
        raise InputError(f"write a decimal point and no thousands separators, like {_BREAKS}")
    return parse_value(cell)


def is_list(cell: Any) -> bool:
    return isinstance(cell, str) and cell[0] == "["


def as_word(text: str) -> str:
    """ "lost-sales" for "Lost Sales"."""
    return "-".join(text.lower().replace("_", " ").split())


@cache
def _kind(model: type[Model], column: str) -> str:
    if column in TEXT_COLUMNS or column.startswith(("constraints.", "added_costs.")):
        return "text"
    annotation = model.model_fields[column].annotation if column in model.model_fields else None
    if get_origin(annotation) is Literal:
        return "choice"
    return "truth" if annotation is bool else "text" if annotation is str else "number"
