"""What `lotproof bench` does between reading its options and printing its tables."""

import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from lotproof.models import Model
from lotproof.models.core.errors import InputError, unknown
from lotproof.solving.methods import method_names
from lotproof.solving.result import Result
from lotproof.studies.bench import executors
from lotproof.studies.bench.journal import Journal, Row
from lotproof.studies.bench.runner import Interrupted, Plan, Run
from lotproof.studies.bench.sources import Sources
from lotproof.studies.outputs import check_target
from lotproof.studies.summary import Summary
from lotproof.views import sheets
from lotproof.views.display import results_table, stacked
from lotproof.views.report.tables import terminal_view
from lotproof.views.words import duration

from . import terminal

_MOST_LISTED = 40
_MOST_NOTES = 10


@dataclass
class _Survey:
    """A first pass over the input, so that every fault in it is told before any solving."""

    results: int = 0
    bad_rows: bool = False
    faults: list[str] = field(default_factory=list)
    models: set[type[Model]] = field(default_factory=set)


def benchmark(
    sources: Sources, plan: Plan, out: Path | None, jobs: int, scheduler: str | None, as_json: bool
) -> int:
    survey = _survey(sources, plan)
    is_sheet = out is not None and check_target(out, [".jsonl", ".csv", ".xlsx"]) != ".jsonl"
    if out and is_sheet:
        sheets.check_ours(out)
    terminal.note("\n".join(survey.faults))
    summary, listed, start = Summary(), as_json or len(sources) <= _MOST_LISTED, time.monotonic()
    kept: list[tuple[int, Row]] = []
    notes: list[str] = []
    done = answers = 0
    resume = f" Run the same command to go on from {out}." if out else ""
    try:
        with ExitStack() as stack:
            backend = executors.cluster(scheduler) if scheduler else executors.local(jobs)
            executor, width = stack.enter_context(backend)
            journal = None
            if out:
                journal = Journal(sheets.journal_of(out) if is_sheet else out)
                stack.enter_context(closing(journal))
                if is_sheet:
                    stack.callback(sheets.write_sheet, out)
            run, advance = (
                Run(plan, journal),
                stack.enter_context(terminal.progress(survey.results)),
            )
            for position, row in stack.enter_context(closing(run.rows(sources, executor, width))):
                summary.add(row)
                advance(done := done + 1)
                answers += row["cost"] is not None
                if listed:
                    kept.append((position, row))
                worth_a_note = row["model"] != "unknown" and (listed or row["status"] != "optimal")
                if worth_a_note and len(notes) <= _MOST_NOTES:
                    notes += [f"{row['instance']}, {row['method']}: {w}" for w in row["warnings"]]
    except (KeyboardInterrupt, Interrupted) as error:
        why = f": {error}" if isinstance(error, Interrupted) else ""
        terminal.note(f"Stopped after {done:,} of {survey.results:,} results{why}.{resume}")
        return 1 if why else 130

    rows = [
        row for _, row in sorted(kept, key=lambda pair: (pair[0], _rank(pair[1], plan, survey)))
    ]
    if as_json:
        terminal.show_json(rows)
    else:
        listing = results_table([Result.from_dict(row) for row in rows], True) if listed else None
        terminal.show(stacked(listing, terminal_view(summary.lines())))
    more = ["… and more; each result has its own warnings."] * (len(notes) > _MOST_NOTES)
    terminal.note("\n".join(notes[:_MOST_NOTES] + more))
    earlier = f", {run.resumed:,} of them from an earlier run" if run.resumed else ""
    saved = f" Saved in {out}." if out else ""
    took = duration(time.monotonic() - start)
    terminal.note(f"{done:,}/{survey.results:,} results in {took}{earlier}.{saved}")
    return 2 if survey.bad_rows else int(not answers)


def _survey(sources: Sources, plan: Plan) -> _Survey:
    survey = _Survey()
    for entry in sources:
        if isinstance(entry.content, InputError):
            survey.results += 1
            survey.faults.append(str(entry.content))
            survey.bad_rows |= sources.is_row(entry)
        else:
            survey.models.add(type(entry.content))
            survey.results += len(plan.for_instance(entry.content))
    if not survey.models:
        raise InputError("\n".join(survey.faults))
    for method in plan.methods:
        if not any(map(method.applies_to, survey.models)):
            names = sorted({name for model in survey.models for name in method_names(model)})
            raise InputError(unknown("method", method.name, names))
    return survey


def _rank(row: Row, plan: Plan, survey: _Survey) -> int:
    """A row's place among its instance's, which does not depend on which finished first."""
    models = [model for model in survey.models if model.model == row["model"]]
    names = [row["settings"]["reference"], *(method.name for method in plan.methods)]
    return [*names, *method_names(models[0])].index(row["method"]) if models else 0
