"""A paper's table of results: one row per case, with its parameters, decisions and cost."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from lotproof.models import Formulas, Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import all_models

from .data import with_first_break
from .readers.cells.dates import label_of
from .readers.cells.numerals import is_dash, number_or_none
from .readers.cells.rows import cell_at
from .readers.notices import gathered, refuse, warn, withheld
from .readers.roles.grids import read_grid
from .readers.roles.words import parameter_of
from .readers.tables import Table, read_table
from .readers.text import Reading
from .readers.units import mixed_units, percentage_doubt
from .readers.values import cell_value, number_or_list

_LABELS = ("name", "case")


@dataclass(frozen=True)
class PrintedCase:
    row: int
    instance: Model
    changes: dict[str, Any]
    policy: dict[str, Any]
    cost: float | None
    """The printed value of the objective, which may be a profit."""
    units: dict[str, float]
    """For `cost` and each policy key: the value of its last printed digit."""
    fault: str = ""
    """Why the row's parameters are not valid. Its instance then lacks those changes."""


def open_for_table(
    opened: Callable[[dict[str, Any]], Model], path: Path, reading: Reading
) -> tuple[Model, list[str]]:
    """The instance, and the keys of the constants that only the table's columns give.

    `opened` loads the instance with some more changes. A formula cannot be read without its
    constants, so each of these gets its column's first value.
    """
    try:
        return opened({}), []
    except InputError:
        if not (given := _first_constants(path, reading)):
            raise
    instance = opened(given)
    for key in list(given):
        with suppress(InputError):
            instance = opened({other: given[other] for other in given if other != key})
            del given[key]
    return instance, list(given)


def _first_constants(path: Path, reading: Reading) -> dict[str, Any]:
    fields = [name for model in all_models().values() for name in model.parameter_fields()]
    found = {}
    with suppress(InputError), withheld():
        grid = read_grid(path, [*dict.fromkeys(fields), "cost", "profit", *_LABELS], reading)
        for i, heading in enumerate(grid.headings):
            if heading is not None and (key := parameter_of(heading, ()) or "").startswith(
                "constants."
            ):
                cells = (cell_at(row, i) for _, row in grid.rows())
                marks = [reading.decimal] if reading.decimal else ["point", "comma"]
                numbers = (number_or_none(cell, mark) for cell in cells for mark in marks)
                found[key] = next((number for number in numbers if number is not None), 1.0)
    return found


def read_policies(
    path: Path,
    instance: Model,
    reading: Reading,
    needed: Sequence[str] = (),
    keep_invalid: bool = False,
) -> list[PrintedCase]:
    """Where a policy key and a parameter share a name, the parameter's is `parameters.NAME`.

    Every row must fill the `needed` columns. A row with parameters that the model refuses is an
    error, unless `keep_invalid`.
    """
    keys = instance.policy_keys()
    parameters = (
        instance.constants if isinstance(instance, Formulas) else instance.parameter_fields()
    )
    with gathered(path) as notes:
        table = read_table(path, [*keys, "cost", "profit", *parameters], _LABELS, reading)
        varied = {name: heading for name, heading in table.headings.items() if name not in keys}
        warn(*mixed_units(type(instance), varied, None))
    instance = instance.with_input_warnings(notes)
    cases, faults = [], []
    for number, cells in table.rows():
        try:
            with gathered(path) as notes:
                for key in (key for key in needed if key not in cells):
                    raise InputError(
                        f"row {number}, column {key}: is empty; fill it, or give --set {key}=VALUE"
                    )
                case = _case(table, instance, keys, number, cells)
            if case.fault and not keep_invalid:
                raise InputError(case.fault).at(f"row {number}")
            cases.append(replace(case, instance=case.instance.with_input_warnings(notes)))
        except InputError as error:
            faults.append(str(error))
    refuse(faults)
    return cases


def _case(
    table: Table, instance: Model, keys: list[str], number: int, cells: dict[str, Any]
) -> PrintedCase:
    for fault in table.stray(number, cells):
        raise InputError(fault)
    printed, changes = {}, {}
    objective, other = ("profit", "cost") if instance.sense == "max" else ("cost", "profit")
    own = {*keys, *(instance.constants if isinstance(instance, Formulas) else ())}
    if other in cells.keys() - own:
        raise InputError(f"row {number}, column {other}: the model has a {objective}; rename it")
    for column, cell in cells.items():
        try:
            if column == objective and is_dash(cell):
                continue  # The paper prints no cost.
            if column in keys or column == objective:
                printed[column] = number_or_list(cell, table.convention)
            elif column not in _LABELS:
                key = column.removeprefix("parameters.")
                changes[key] = value = cell_value(type(instance), key, cell, table.convention)
                heading = table.headings[column]
                if isinstance(value, float) and (
                    doubt := percentage_doubt(key, heading, cell, value)
                ):
                    warn(f"row {number}, column {heading}: {doubt}")
        except InputError as error:
            raise error.at(f"row {number}, column {column}") from None
    if not isinstance(cost := printed.get(objective), (int, float, type(None))):
        raise InputError(f"row {number}, column {objective}: must be one number")
    label = next((label_of(cells[key]) for key in _LABELS if key in cells), f"row {number}")
    try:
        changed, fault = instance.replace(**with_first_break(changes), name=label), ""
    except InputError as error:
        changed, fault = instance.replace(name=label), str(error)
    try:
        changed.check_changes(changes)
    except InputError as error:
        raise error.at(f"row {number}") from None
    units = {
        key: _last_digit(cells[key], value, table.convention) for key, value in printed.items()
    }
    policy = {key: value for key, value in printed.items() if key != objective}
    if objective in units:
        units["cost"] = units.pop(objective)
    return PrintedCase(number, changed, changes, policy, cost, units, fault)


def _last_digit(cell: Any, value: Any, convention: str) -> float:
    """A workbook's number has lost its trailing zeros, so it counts as printed without them."""
    if isinstance(value, list):
        numbers = [item for item in value if isinstance(item, (int, float))]
        return max((_last_digit(item, item, convention) for item in numbers), default=0.0)
    if not isinstance(cell, str):
        return 10.0 ** min(int(Decimal(f"{value:.15g}").as_tuple().exponent), 0)
    decimals = re.search(r",(\d*)" if convention == "comma" else r"\.(\d+)", cell)
    power = re.search(r"\d[.,]?[eE]([-+]?\d+)", cell)
    return 10.0 ** (
        int(power[1] if power else 0) - len(decimals[1] if decimals else "") - 2 * ("%" in cell)
    )
