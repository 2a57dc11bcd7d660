"""Warnings about units. lotproof converts none, so it says where a table seems to mix them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from lotproof.models import Model, PeriodModel

from .cells.numerals import is_money, is_percentage
from .notices import quoted
from .roles.words import QUANTITY_UNITS, SCALE, time_unit_in

_ON_MACHINE = "setup_time", "unit_time", "capacity"
"""These share a unit of time, which need not be that of the periods."""
_MACHINE_TIME = re.compile(r"(?i)[(\[](s|sec|second|min|minute|h|hr|hour)s?\b")


def mixed_units(model: type[Model], headings: Mapping[str, str], step: str | None) -> list[str]:
    """`headings` are by parameter; `step` is the length of a schedule's period, if it is known."""
    notes, free = [], {step: "the periods"} if step else {}
    on_machine = _ON_MACHINE if "setup_time" in model.model_fields else ()
    for name, heading in headings.items():
        field = None if name in on_machine else model.model_fields.get(name)
        if not field or time_unit_in(name) or not (unit := time_unit_in(heading)):
            continue
        if (due := time_unit_in(field.description or "")) is None:
            free.setdefault(unit, quoted(heading))
        elif due != unit:
            notes.append(
                f"{quoted(heading)} is in {unit}s, but {model.model} takes {name} in {due}s "
                "and nothing is converted; convert the column"
            )
    if len(free) > 1:
        mixed = " and ".join(f"{unit}s ({where})" for unit, where in free.items())
        notes.append(f"the headings mix {mixed}, and nothing is converted; use one unit of time")
    for unit, where in (
        free.items() if len(free) == 1 and not issubclass(model, PeriodModel) else ()
    ):
        is_bare = "demand" in model.model_fields and not time_unit_in(headings.get("demand", ""))
        if is_bare and unit != "year" and time_unit_in(headings.get("lead_time", "")):
            notes.append(
                f"{where} is in {unit}s and nothing is converted, so demand and holding_cost are "
                f"taken per {unit}; if they are per year, write the lead time in years, and if "
                f'not, head the demand "demand per {unit}"'
            )
    times = (headings.get(name, "") for name in _ON_MACHINE)
    marks = {found[1][0].lower(): quoted(h) for h in times if (found := _MACHINE_TIME.search(h))}
    if len(marks) > 1:
        notes.append(f"{' and '.join(marks.values())} are not converted; use one unit of time")
    return notes + unconverted(headings.values())


def unconverted(headings: Iterable[str]) -> list[str]:
    """What to say of a scale such as "(000)", and of units of quantity that differ."""
    notes = []
    units: dict[str, str] = {}
    for heading in headings:
        if scale := SCALE.search(heading[:200]):
            notes.append(
                f"{quoted(heading)} has the scale {quoted(scale[0])}, but its numbers are read "
                "as they stand; write them in full"
            )
        for word in re.findall(r"[^\W\d_]{2,}|(?<=[(/])g\b", heading[:200].lower()):
            if word in QUANTITY_UNITS:
                units.setdefault(QUANTITY_UNITS[word], heading)
    if len(set(units.values())) > 1:
        mixed = " and ".join(f"{unit} ({quoted(heading)})" for unit, heading in units.items())
        notes.append(
            f"the headings mix {mixed}, and nothing is converted; use one unit of quantity"
        )
    return notes


def percentage_doubt(name: str, heading: str, cell: Any, value: float) -> str | None:
    """What to say of money or a percentage where none is due, or of a % in the heading alone."""
    is_demand, is_cost = name in ("demand", "orders"), name.endswith(("_cost", "_price"))
    read = f"is read as {value:.12g}" + " units" * is_demand + " in money" * is_cost
    if is_demand and is_money(cell):
        return f"{quoted(cell)} is money, but {read}; write the quantity"
    if is_percentage(cell):
        cure = (
            "if it is a share of the price, multiply it by the price"
            if is_cost
            else "write the quantity"
        )
        return f"{100 * value:.6g}% {read}; {cure}" if is_demand or is_cost else None
    return (
        f"the heading has %, but the cell has none, so it {read}"
        if "%" in heading and value
        else None
    )
