"""The second step, which decides nothing: an item's parameters, from the cells of its layout."""

import math
from collections.abc import Callable
from typing import Any

from lotproof.models import PeriodModel
from lotproof.models.core.errors import InputError
from lotproof.models.core.fields import LARGEST

from .cells.numerals import NO_VALUE, parse_number
from .layout import FLOWS, Layout, Series, Spot
from .notices import listed, refuse, setting, warn
from .roles.body import Body
from .units import percentage_doubt
from .values import cell_value


def parameters_of(
    series: Series, layout: Layout, body: Body, model: type[PeriodModel]
) -> dict[str, Any]:
    if series.fault:
        raise InputError(series.fault)
    warn(*series.doubts)
    found = {
        name: _one_value(name, spots, layout, body, model)
        for name, spots in series.constant.items()
    }
    faults: list[str] = []
    for name, periods in series.varying.items():
        read = _reader(name, layout, body, faults)
        groups = [[(read(spot), spot) for spot in spots] for spots in periods]
        if faults:
            continue
        if name in FLOWS:
            found[name] = _sums(name, groups, series.labels, layout.returns)
        else:
            found[name] = _rates(name, groups, body, faults)
        faults += [
            f"{body.place(min(group)[1])}: {value:g} must be at least 0{_returns_cure(name)}"
            for value, group in zip(found[name], groups, strict=True)
            if value < 0 and group and name != "change_mean"
        ]
    refuse(faults)
    if series.labels != [str(i + 1) for i in range(len(series.labels))]:
        found["period_labels"] = series.labels
    return found


def _returns_cure(name: str) -> str:
    zero, carry = setting("returns", "zero"), setting("returns", "carry")
    cure = f"; if it is a return, give {zero} to drop it, or {carry} to take it off later periods"
    return cure if name in FLOWS[:2] else ""


def _one_value(
    name: str, spots: list[Spot], layout: Layout, body: Body, model: type[PeriodModel]
) -> Any:
    values = []
    for cell, spot in {body.at(spot): spot for spot in spots}.items():
        try:
            values.append(cell_value(model, name, cell, layout.decimal))
        except InputError as error:
            raise error.at(body.place(spot)) from None
        if values[-1] != values[0]:
            raise InputError(f"{body.place(spot)}: {name} cannot vary by period; give one value")
    return values[0]


def _reader(name: str, layout: Layout, body: Body, faults: list[str]) -> Callable[[Spot], float]:
    """Gives the number in a parameter's cell. Faults go on the list."""
    is_demand, heading, doubt = name in FLOWS[:2], layout.headings.get(name, ""), None

    def read(spot: Spot) -> float:
        nonlocal doubt
        try:
            if (cell := body.at(spot)) in NO_VALUE:
                if name == "receipts" or (is_demand and layout.blank_is_zero):
                    return 0.0
                cure = f", or give {setting('gaps', 'zero')} or {setting('gaps', 'skip')}"
                state = "is empty" if cell is None else f"has {cell}"
                raise InputError(f"the cell {state}; fill it in{cure * is_demand}")
            if abs(value := parse_number(cell, layout.decimal)) > LARGEST:
                raise InputError(f"{value:g} is beyond {LARGEST:g}; change its unit")
        except InputError as error:
            faults.append(f"{body.place(spot)}: {error}")
            return 0.0
        if not doubt and (doubt := percentage_doubt(name, heading, cell, value)):
            warn(f"{body.place(spot)}: {doubt}")
        return layout.sign * value + 0.0 if is_demand else value

    return read


def _sums(
    name: str, groups: list[list[tuple[float, Spot]]], labels: list[str], returns: str | None
) -> list[float]:
    sums = [math.fsum(value for value, _ in group) for group in groups]
    if returns and name != "receipts":
        owed = 0.0
        for period, total in enumerate(sums):
            sums[period] = max(total - owed, 0.0)
            owed = max(owed - total, 0.0) if returns == "carry" else 0.0
    elif netted := [t for t, g in zip(labels, groups, strict=True) if g[1:] and min(g)[0] < 0]:
        warn(f"negative amounts are taken off their period's {name}: {listed(netted)}")
    return sums


def _rates(
    name: str, groups: list[list[tuple[float, Spot]]], body: Body, faults: list[str]
) -> list[float]:
    """A period's cells must agree. One that has none takes the value before it, or the first."""
    rates = [next(group[0][0] for group in groups if group)]
    for group in groups:
        rates.append(group[0][0] if group else rates[-1])
        faults += [
            f"{body.place(spot)}: {value:.12g} differs from {rates[-1]:.12g} in row "
            f"{group[0][1][0]}, for the same period; make them agree"
            for value, spot in group
            if value != rates[-1]
        ]
    if not all(groups) and len({*rates}) > 1:
        warn(f"a period that has no row takes {name} from the period next to it")
    return rates[1:]
