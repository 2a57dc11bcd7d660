"""A paper's table of results, as checked."""

from collections.abc import Sequence

from rich.console import Group

from lotproof.studies.printed_tables import CheckedCase

from .display import UNPROVED, status, table, text
from .words import money, number, objective_of, percent


def checked_view(checked: Sequence[CheckedCase]) -> Group:
    has_costs = any(each.case.cost is not None for each in checked)
    rows = []
    for each in checked:
        result = each.result
        row = [
            result.instance,
            status(result.status) if each.case.policy else "",
            money(result.cost),
        ]
        row.append(percent(result.excess, result.excess_proved))
        row += [number(each.case.cost, 12)] * has_costs
        is_error = each.finding in ("impossible", "misprinted") and each.size is not None
        finding = each.finding + f" by {percent(each.size)}" * is_error
        rows.append([*row, text(finding, "green" if each.finding == "optimal" else "red")])
    word = objective_of(each.result for each in checked)
    headings = (
        ["case", "status", f"true {word}", "excess"] + [f"printed {word}"] * has_costs + ["finding"]
    )
    unproved = any(each.result.excess_proved is False for each in checked)
    return Group(table(headings, rows, 2), *[UNPROVED] * unproved)
