"""Results as HTML, for Jupyter. The tables are those of the terminal."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from rich.console import Group
from rich.table import Table

from lotproof.solving.result import Result

from .display import result_view, table
from .words import duration, money, objective_of, percent

_MOST_ROWS = 60


def as_html(shown: Result | Sequence[Result]) -> str:
    view = result_view(shown) if isinstance(shown, Result) else _list_view(shown)
    return "<div>" + "".join(_elements(view)) + "</div>"


def _list_view(results: Sequence[Result]) -> Group:
    rows = [
        (
            r.instance,
            r.method,
            r.status,
            r.proof or "",
            money(r.cost),
            percent(r.excess, r.excess_proved),
            duration(r.seconds),
        )
        for r in results[:_MOST_ROWS]
    ]
    headings = "instance", "method", "status", "proof", objective_of(results), "excess", "time"
    notes = [f"{r.instance}, {r.method}: {w}" for r in results[:_MOST_ROWS] for w in r.warnings][
        :10
    ]
    more = [f"… and {len(results) - _MOST_ROWS:,} more results"] * (len(results) > _MOST_ROWS)
    return Group(table(headings, rows, 4), *more, *notes)


def _elements(view: Any) -> Iterator[str]:
    if isinstance(view, Group):
        for part in view.renderables:
            yield from _elements(part)
    elif isinstance(view, Table):
        columns = view.columns

        def row(tag: str, cells: Sequence[Any]) -> str:
            pairs = zip(columns, cells, strict=True)
            inside = (
                f'<{tag} style="text-align: {c.justify}">{_text(cell)}</{tag}>' for c, cell in pairs
            )
            return f"<tr>{''.join(inside)}</tr>"

        head = f"<thead>{row('th', [c.header for c in columns])}</thead>" * view.show_header
        body = "".join(row("td", cells) for cells in zip(*(c.cells for c in columns), strict=True))
        yield f"<table>{head}<tbody>{body}</tbody></table>"
    elif str(view):
        yield f"<p>{_text(view)}</p>"


def _text(cell: Any) -> str:
    """Jupyter would read $…$ as mathematics."""
    return escape(str(cell)).replace("$", "<span>$</span>")
