"""The command that audits a paper."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from lotproof.solving.settings import GAP, TIME_LIMIT, Settings

from . import options as o
from . import terminal

if TYPE_CHECKING:
    from lotproof.models import Model


def audit(
    instance: o.Instance,
    policy: Annotated[
        Path | None, Option(metavar="TABLE", help="The paper's results, in .csv or .xlsx.")
    ] = None,
    convex_in: Annotated[
        str | None, Option(metavar="A,B", help="The decisions that the paper claims convexity in.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the audit as .html.")] = None,
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    gap: o.Gap = GAP,
    time_limit: o.TimeLimit = TIME_LIMIT,
    as_json: o.Json = False,
    force: o.Force = False,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Check a paper: its optimum, printed results, heuristics, convexity and sensitivity."""
    from lotproof.instances.policy_tables import open_for_table, read_policies
    from lotproof.instances.readers.text import Reading
    from lotproof.studies.audit import Auditor
    from lotproof.studies.outputs import check_replaceable, check_target, write_text
    from lotproof.views.audit.findings import audit_view
    from lotproof.views.audit.page import MARK, page_of

    given, reading = (
        o.parse_changes(changes, constraints, added_costs),
        Reading(decimal, encoding, sheet),
    )

    def opened(more: dict[str, Any]) -> "Model":
        return o.open_instance(instance, more | given, plugins, decimal, encoding, None)

    if out:
        check_target(out, [".html"])
    if out and not force:
        check_replaceable(out, [MARK])
    problem, needed = open_for_table(opened, policy, reading) if policy else (opened({}), [])
    cases = read_policies(policy, problem, reading, needed, keep_invalid=True) if policy else []
    names = [name.strip() for name in convex_in.split(",")] if convex_in is not None else []
    auditor, done = Auditor(problem, cases, names, Settings(gap, time_limit)), count(1)
    with terminal.progress(auditor.steps) as show:
        found = auditor.run(lambda: show(next(done)), policy)
    if as_json:
        terminal.show_json(found.to_dict())
    else:
        terminal.show(audit_view(found))
    terminal.note_warnings([found.optimum])
    if out:
        write_text(out, page_of(found))
        terminal.note(f"Wrote {out}.")
    return int(found.optimum.cost is None)
