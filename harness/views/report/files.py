"""Writes a report in the format that its file name asks for."""

import json
from collections import Counter
from dataclasses import astuple, fields
from pathlib import Path

from lotproof.studies.bench.journal import Current
from lotproof.studies.outputs import replacing, write_text
from lotproof.studies.summary import Line, Summary
from lotproof.views.sheets import write_csv
from lotproof.views.words import printable

from . import tables

SUFFIXES = (".csv", ".md", ".tex", ".html")
_COLUMNS = [field.name for field in fields(Line)]
MARKS = (tables.MARK, ",".join(_COLUMNS[:4]))
"""One of these is in every report."""
_MOST_FAILURES = 50


def write_report(rows: Current, path: Path) -> None:
    lines = Summary(rows).lines()
    match path.suffix.lower():
        case ".csv":
            with replacing(path) as scratch:
                write_csv(scratch, [_COLUMNS, *(list(astuple(line)) for line in lines)])
        case ".md":
            write_text(path, tables.markdown(lines))
        case ".tex":
            write_text(path, tables.latex(lines))
        case _:
            write_text(path, _page(rows, lines))


def _page(rows: Current, lines: list[Line]) -> str:
    import jinja2

    from .figures import ModelData, figures

    models: dict[str, ModelData] = {}
    failures: list[list[str]] = []
    setups: Counter[str] = Counter()
    for row in rows:
        setups[json.dumps(row.get("versions", {}) | row.get("settings", {}))] += 1
        if row["model"] != "unknown":
            models.setdefault(row["model"], ModelData()).add(row)
        if row["status"] == "failed" and len(failures) < _MOST_FAILURES:
            failures.append([row["instance"], row["method"], " ".join(row.get("warnings", []))])
    source = Path(__file__).with_name("page.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    return environment.from_string(source).render(
        mark=tables.MARK,
        title=rows.path.name,
        count=len(rows),
        superseded=rows.superseded,
        headings=tables.HEADINGS,
        rows=[tables.cells(line) for line in lines],
        notes=tables.notes(lines),
        models={name: figures(models[name]) for name in sorted(models)},
        failures=failures,
        failure_count=sum(line.failures for line in lines),
        setups=[(json.loads(setup), count) for setup, count in setups.items()],
    )
