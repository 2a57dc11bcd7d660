"""What `lotproof bench` does between reading its options and printing its tables."""

import time
from pathlib import Path

from rich.console import Group

from lotproof.solving.result import Result
from lotproof.studies.bench import backends, runner
from lotproof.studies.bench.index import Row
from lotproof.studies.bench.records import Records
from lotproof.studies.bench.survey import Survey
from lotproof.studies.summary import Summary
from lotproof.views.display import results_table, stacked
from lotproof.views.report.tables import overview, terminal_view
from lotproof.views.sheets import saving
from lotproof.views.words import duration

from . import terminal
from .plans import PlanSheet

_MOST_LISTED = 40
_MOST_NOTES = 10


class _Shown:
    """What the terminal gets of the rows: a summary, a few warnings, and the rows if `listed`."""

    def __init__(self, listed: bool, plans: PlanSheet | None) -> None:
        self._plans = plans
        self.listed, self.summary, self.has_answer = listed, Summary(), False
        self._kept: dict[int, list[Row]] = {}
        self._notes: list[str] = []

    def add(self, position: int, rows: list[Row]) -> None:
        if self._plans:
            self._plans.add(position, rows)
        if self.listed:
            self._kept[position] = rows
        for row in rows:
            self.summary.add(row)
            self.has_answer |= row["cost"] is not None
            worth_a_note = row["model"] != "unknown" and (self.listed or row["status"] != "optimal")
            if row["warnings"] and worth_a_note and len(self._notes) <= _MOST_NOTES:
                untold = (each for each in row["warnings"] if not terminal.is_told(each))
                self._notes += [f"{row['instance']}, {row['method']}: {each}" for each in untold]

    def show(self, as_json: bool) -> None:
        rows = [row for position in sorted(self._kept) for row in self._kept[position]]
        if as_json:
            terminal.show_json(rows)
        else:
            listing = results_table([*map(Result.from_dict, rows)], True) if rows else None
            terminal.show(stacked(listing, terminal_view(self.summary.lines())))
        more = ["… and more; each result has its own warnings."] * (len(self._notes) > _MOST_NOTES)
        terminal.note("\n".join(self._notes[:_MOST_NOTES] + more))
        if not as_json and (by_model := overview(self.summary.lines())):
            terminal.show(Group("", by_model))


def benchmark(
    survey: Survey,
    out: Path | None,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    plans: PlanSheet | None,
) -> int:
    for warning in survey.warnings:
        terminal.warn(warning)
    terminal.note("\n".join(survey.faults))
    shown, start = _Shown(as_json or len(survey) <= _MOST_LISTED, plans), time.monotonic()
    where = backends.cluster(scheduler, terminal.note) if scheduler else backends.local(jobs)
    records = Records(None, shown.add)
    try:
        with saving(out) as journal, where as backend, terminal.progress(survey.results) as advance:
            runner.run(survey, backend, records := Records(journal, shown.add), advance)
    except (KeyboardInterrupt, backends.Interrupted) as error:
        why = f": {error}" if isinstance(error, backends.Interrupted) else ""
        resume = f" Run the same command to go on from {out}." if out else ""
        terminal.note(
            f"Stopped after {records.finished:,} of {survey.results:,} results{why}.{resume}"
        )
        return 1 if why else 130

    shown.show(as_json)
    if plans:
        plans.write()
    earlier = f", {records.resumed:,} of them from an earlier run" if records.resumed else ""
    saved = f" Saved in {out}." if out else ""
    took = duration(time.monotonic() - start)
    terminal.note(f"{records.finished:,}/{survey.results:,} results in {took}{earlier}.{saved}")
    return 2 if survey.has_bad_rows else int(not shown.has_answer)
