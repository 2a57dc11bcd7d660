"""The commands that work on many instances."""

import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lotproof.solving.settings import GAP, TIME_LIMIT, Settings

from . import options as o
from . import terminal

_Drawn = Annotated[
    str, Argument(metavar="MODEL", help="A model's name (see `list`), or a file of formulas.")
]


def bench(
    paths: Annotated[
        list[str] | None,
        Argument(metavar="[PATH]...", help="Files, folders or tables; by default the papers."),
    ] = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method", metavar="M", help="Run these beside the optimum; by default all heuristics."
        ),
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="exact|reduced", help="The method that gives the optimum.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save to .jsonl, .csv or .xlsx, and resume from it."),
    ] = None,
    plan_file: o.PlanFile = None,
    jobs: Annotated[int, Option(min=1, max=1024, help="Worker processes.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
    base: Annotated[
        str | None, Option(metavar="INSTANCE", help="Supplies what a table's rows leave out.")
    ] = None,
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    gap: o.Gap = GAP,
    time_limit: o.TimeLimit = TIME_LIMIT,
    verify: o.Verify = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Run the methods on many instances, and summarise."""
    from lotproof.instances.loading import bundled_names
    from lotproof.instances.readers.text import Reading
    from lotproof.models.core.errors import InputError
    from lotproof.studies.bench.plan import Plan, named_apart
    from lotproof.studies.bench.sources import entries, is_table
    from lotproof.studies.bench.survey import Survey
    from lotproof.views.sheets import check_out

    from .benchmark import benchmark
    from .plans import PlanSheet

    files = o.load_plugins(plugins)
    plan = Plan(named_apart(methods or ()), reference, Settings(gap, time_limit, verify), files)
    if base and not any(map(is_table, paths or ())):
        raise InputError("--base fills in the rows of a table; name a .csv or .xlsx file")
    if out and plan_file and out.resolve() == plan_file.resolve():
        raise InputError(f"{out}: cannot hold both the results and the plan; name two files")
    check_out(out)
    plans = PlanSheet(plan_file) if plan_file else None
    instances = entries(
        paths or bundled_names(),
        Reading(decimal, encoding, sheet),
        base,
        o.parse_changes(changes, constraints, added_costs),
    )
    with closing(Survey(plans.expecting(instances) if plans else instances, plan)) as survey:
        return benchmark(survey, out, jobs, scheduler, as_json, plans)


def generate(
    model: _Drawn,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")],
    count: Annotated[int, Option(min=1, max=1_000_000, help="How many.")] = 100,
    seed: o.Seed = 0,
    ranges: o.Ranges = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    force: o.Force = False,
    plugins: o.Plugins = None,
) -> None:
    """Write seeded random instances of a model."""
    from lotproof.instances import generators
    from lotproof.instances.readers.documents import document_text
    from lotproof.models.core.errors import InputError
    from lotproof.studies.outputs import check_target, write_text

    o.load_plugins(plugins)
    for instance in generators.generate(
        model, count, seed, o.parse_ranges(ranges) | o.parse_formulas(constraints, added_costs)
    ):
        path, text = out / f"{instance.name}.toml", document_text(instance.to_dict(), ".toml")
        check_target(path, [".toml"])
        if not force and path.exists() and path.read_bytes() != text.encode():
            raise InputError(
                f"{path}: exists with other content; name another folder, or give --force"
            )
        write_text(path, text)
    terminal.note(f"Wrote {count:,} instances to {out}{os.sep}.")


def hunt(
    model: _Drawn,
    method: Annotated[str, Option(metavar="M", help="A heuristic, or FILE.py:FUNCTION.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Save it as .toml or .json.")] = None,
    seed: o.Seed = 0,
    budget: Annotated[
        float, Option("--budget", "--time-limit", metavar="S", help="Seconds to search for.")
    ] = 30.0,
    evaluations: Annotated[
        int | None, Option(min=1, help="Stop after this many instances, to repeat a hunt exactly.")
    ] = None,
    ranges: o.Ranges = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    as_json: o.Json = False,
    force: o.Force = False,
    plugins: o.Plugins = None,
) -> int:
    """Find the instance on which a heuristic does worst."""
    from lotproof.instances.generators import Space
    from lotproof.instances.readers.documents import SUFFIXES, document_text
    from lotproof.solving.methods import Method
    from lotproof.studies import hunt as hunting
    from lotproof.studies.outputs import check_replaceable, check_target, write_text
    from lotproof.views.display import comparison_view

    o.load_plugins(plugins)
    space, seconds = (
        Space(model, o.parse_ranges(ranges) | o.parse_formulas(constraints, added_costs)),
        Settings(time_limit=budget).time_limit,
    )
    if out and check_target(out, SUFFIXES) and not force:
        check_replaceable(out, ['"hunt-'])
    try:
        catch = hunting.hunt(space, Method.of(method), seed, seconds, evaluations)
    except hunting.NothingCaught as error:
        terminal.note(f"Nothing was caught: {error}")
        return 1
    if out:
        write_text(out, document_text(catch.instance.to_dict(), out.suffix))
    results = [catch.optimum, catch.heuristic]
    if as_json:
        terminal.show_json([result.to_dict() for result in results])
    else:
        terminal.show(comparison_view(results))
    failed = f"; the heuristic failed on {catch.failures:,}" if catch.failures else ""
    saved = f"Saved the worst in {out}." if out else "Give --out to save the worst."
    terminal.note(f"Tried {catch.tried:,} instances{failed}. {saved}")
    return 0


def report(
    results: Annotated[Path, Argument(metavar="RESULTS", help="The .jsonl file of `bench --out`.")],
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help=".csv, .md, .tex or .html; by default a table here."),
    ] = None,
    force: o.Force = False,
) -> None:
    """Summarise a benchmark as a table or a page."""
    from lotproof.models.core.errors import InputError
    from lotproof.studies import summary
    from lotproof.studies.bench.journal import Current
    from lotproof.studies.outputs import check_replaceable, check_target
    from lotproof.views.report import files, tables
    from lotproof.views.sheets import journal_of

    if out and check_target(out, files.SUFFIXES) and not force:
        check_replaceable(out, files.MARKS)
    rows = Current(
        journal_of(results) if results.name and journal_of(results).exists() else results
    )
    if not len(rows):
        raise InputError(f"{results}: holds no results; `lotproof bench --out` writes them")
    if rows.torn:
        terminal.note(f"{results}: the last line is cut short, and is left out.")
    if rows.superseded:
        terminal.note(
            f"{results}: {rows.superseded:,} results that later ones superseded are left out."
        )
    if out:
        files.write_report(rows, out)
        terminal.note(f"Wrote {out}.")
    else:
        terminal.show(tables.terminal_view(summary.Summary(rows).lines()))


def reproduce(
    paper: Annotated[
        str | None,
        Argument(metavar="[PAPER]", help="wangsa, indrianti, nurcholis, regina or putri."),
    ] = None,
    as_json: o.Json = False,
) -> int:
    """Recompute the papers' tables, and explain the differences."""
    from lotproof.studies.reproduce.verdicts import check_papers
    from lotproof.views import papers as views

    reports = check_papers(paper)
    if as_json:
        terminal.show_json([each.to_dict() for each in reports])
    else:
        terminal.show(views.reports_view(reports))
    unexpected = [
        (r.paper.name, check) for r in reports for check in r.checks if not check.expected
    ]
    for name, check in unexpected:
        terminal.note(f"Unexpected mismatch: {name}, {check.printed.table}, {check.quantity}")
    return int(bool(unexpected))
