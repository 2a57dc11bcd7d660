"""The verdicts as tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from rich.console import Group, RenderableType

from lotproof.studies.reproduce.verdicts import MATCHES, NOT_REPRODUCIBLE, WITH_SLIP, Check, Report

from .display import map_numbers, stacked, table, text
from .words import number

_VERDICTS = MATCHES, WITH_SLIP, NOT_REPRODUCIBLE


def reports_view(reports: Sequence[Report]) -> Group:
    tallies = {r.paper.name: Counter(check.verdict for check in r.checks) for r in reports}
    rows = [[name, *(tally[verdict] for verdict in _VERDICTS)] for name, tally in tallies.items()]
    return stacked(
        *(part for r in reports for part in _paper(r)), table(["paper", *_VERDICTS], rows)
    )


def _paper(report: Report) -> Iterator[RenderableType]:
    yield text(report.paper.citation, "bold")
    for title, checks in groupby(report.checks, key=lambda check: check.printed.table):
        yield _table(title, list(checks), report.paper.slips)
    for title, rows in report.studies.items():
        yield Group(
            text(title, "bold"), table(list(rows[0]), (map_numbers(r.values(), 4) for r in rows), 0)
        )
    yield from map(text, report.paper.notes)


def _table(title: str, checks: list[Check], slips: dict[str, str]) -> Group:
    notes: dict[str, int] = {}

    def cite(note: str) -> str:
        return f" [{notes.setdefault(note, len(notes) + 1)}]"

    rows = []
    for check in checks:
        printed = check.printed
        if check.verdict == NOT_REPRODUCIBLE:
            why = f"Tried: {printed.tried}" if printed.tried else "UNEXPECTED: nothing explains it."
            verdict = text(f"not reproducible{cite(why)}", "red")
        elif check.verdict == WITH_SLIP:
            slip = cite(
                f'Matches once the slip "{printed.slip}" is repeated: {slips[printed.slip or ""]}'
            )
            verdict = text(f"slip{slip}", "yellow")
        else:
            verdict = text(MATCHES, "green")
        if printed.cause and check.verdict != NOT_REPRODUCIBLE:
            verdict.append(cite(f"Tolerance: {printed.cause}"))
        slipped = "" if check.with_slip is None else _like(printed.text, check.with_slip)
        rows.append(
            [check.quantity, printed.text, _like(printed.text, check.computed), slipped, verdict]
        )
    headings = ["quantity", "printed", "computed", "with slip", "verdict"]
    shown = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    made = table([headings[i] for i in shown], ([row[i] for i in shown] for row in rows))
    made.columns[-1].justify = "left"
    # Numbers never wrap. Where room is short, long names give way, or else the verdicts.
    wraps = 0 if max(len(check.quantity) for check in checks) > 20 else len(shown) - 1
    for i, column in enumerate(made.columns):
        column.no_wrap = i != wraps
    return Group(text(title, "bold"), made, *(text(f"[{n}] {note}") for note, n in notes.items()))


def _like(printed: str, value: Any) -> str:
    """A computed value with the printed one's digits, and one more where there is room."""
    if not isinstance(value, float) or printed.endswith(" 0"):
        return number(value, 4)
    digits = Decimal(printed).as_tuple()
    if "e" in printed:
        return f"{value:.{len(digits.digits)}e}"
    return f"{value + 0.0:.{-int(digits.exponent) + (len(printed) < 10)}f}"
