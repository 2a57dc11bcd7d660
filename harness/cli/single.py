"""The commands that work on one instance."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from lotproof.solving.settings import GAP, TIME_LIMIT, Settings

from . import options as o
from . import terminal

if TYPE_CHECKING:
    from lotproof.instances.readers.text import Reading
    from lotproof.models import Model
    from lotproof.solving.result import Result


def solve(
    instance: o.Instance,
    method: Annotated[
        str, Option(metavar="M", help="exact, reduced, a heuristic, or FILE.py:FUNCTION.")
    ] = "exact",
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    gap: o.Gap = GAP,
    time_limit: o.TimeLimit = TIME_LIMIT,
    certificate: Annotated[
        Path | None, Option(metavar="FILE", help="Write the model and the claim, for `verify`.")
    ] = None,
    verify: o.Verify = False,
    trace: Annotated[bool, Option("--trace", help="Show the method's steps.")] = False,
    as_json: o.Json = False,
    plot: o.Plot = None,
    plan: o.PlanFile = None,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Solve an instance by one method."""
    from lotproof.models import PeriodModel
    from lotproof.solving import running

    given = o.parse_changes(changes, constraints, added_costs)
    problem = o.open_instance(instance, given, plugins, decimal, encoding, sheet)
    o.check_plot(plot)
    if plan:
        from .plans import PlanSheet

        (plans := PlanSheet(plan)).expect(problem.name, problem)
    result = running.solve(
        problem, method, gap=gap, time_limit=time_limit, certificate=certificate, verify=verify
    )
    code = _show(result, problem, as_json, trace)
    if plan:
        plans.add(0, [result.to_dict()])
        plans.write()
    if plot and isinstance(problem, PeriodModel):
        _plot(problem, [result], plot, as_plan=True)
    elif plot:
        _plot(problem, running.compared_with(problem, result, Settings(gap, time_limit)), plot)
    return code


def compare(
    instance: o.Instance,
    methods: o.MoreMethods = None,
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    gap: o.Gap = GAP,
    time_limit: o.TimeLimit = TIME_LIMIT,
    verify: o.Verify = False,
    as_json: o.Json = False,
    plot: o.Plot = None,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Show every heuristic beside the proved optimum."""
    from lotproof.solving import running
    from lotproof.views.display import comparison_view

    given = o.parse_changes(changes, constraints, added_costs)
    problem = o.open_instance(instance, given, plugins, decimal, encoding, sheet)
    o.check_plot(plot)
    results = running.compare(
        problem, methods=methods or (), gap=gap, time_limit=time_limit, verify=verify
    )
    if as_json:
        terminal.show_json([result.to_dict() for result in results])
    else:
        terminal.show(comparison_view(results))
    terminal.note_warnings(results)
    if plot:
        _plot(problem, results, plot)
    return int(all(result.cost is None for result in results))


def evaluate(
    instance: o.Instance,
    policy: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="Decisions in TOML or JSON, a result, or a paper's table in .csv or .xlsx.",
        ),
    ],
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    gap: o.Gap = GAP,
    time_limit: o.TimeLimit = TIME_LIMIT,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Price your own policy, or each row of a paper's table, and give its excess."""
    from lotproof.instances.readers import tables
    from lotproof.instances.readers.documents import read_document
    from lotproof.instances.readers.notices import gathered
    from lotproof.instances.readers.text import Reading
    from lotproof.models.core.errors import InputError
    from lotproof.solving import running

    is_table = policy.suffix.lower() in tables.SUFFIXES
    given = o.parse_changes(changes, constraints, added_costs)
    settings = Settings(gap, time_limit)
    if is_table:
        # With a table of policies, --sheet is about that table.
        return _evaluate_table(
            lambda more: o.open_instance(instance, more | given, plugins, decimal, encoding, None),
            policy,
            Reading(decimal, encoding, sheet),
            settings,
            as_json,
        )
    problem = o.open_instance(instance, given, plugins, decimal, encoding, sheet)
    try:
        with gathered() as notes:
            cure = "write the decisions in it, as in order_quantity = 90"
            data = read_document(policy, encoding, cure)
        problem = problem.with_input_warnings(notes)
        decisions = data.get("policy", data)
        result = running.evaluate(
            problem, decisions, gap=settings.gap, time_limit=settings.time_limit
        )
    except InputError as error:
        raise error.at(policy) from None
    return _show(result, problem, as_json)


def sweep(
    instance: o.Instance,
    vary: Annotated[
        list[str], Option(metavar="KEY=V1,V2,...", help="Or KEY=LOW:HIGH:COUNT. Once or twice.")
    ],
    methods: o.MoreMethods = None,
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    gap: o.Gap = GAP,
    time_limit: o.TimeLimit = TIME_LIMIT,
    as_json: o.Json = False,
    plot: o.Plot = None,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Compare the methods as one or two parameters vary."""
    from lotproof.models.core.errors import InputError
    from lotproof.studies import sweep as sweeps
    from lotproof.views.sweeps import sweep_notes, sweep_view

    varied = {key: sweeps.parse_values(text) for key, text in o.assignments("--vary", vary).items()}
    if len(varied) != len(vary) or len(vary) > 2:
        raise InputError("--vary takes one or two different parameters; fix others with --set")
    given = o.parse_changes(changes, constraints, added_costs)
    try:
        problem = o.open_instance(instance, given, plugins, decimal, encoding, sheet)
    except InputError:  # What varies need not be set as well.
        given = {key: values[0] for key, values in varied.items()} | given
        problem = o.open_instance(instance, given, plugins, decimal, encoding, sheet)
    o.check_plot(plot)
    points = sweeps.sweep(problem, varied, methods or (), Settings(gap, time_limit))
    if as_json:
        terminal.show_json([r.to_dict() | {"varied": p.values} for p in points for r in p.results])
    else:
        terminal.show(sweep_view(points))
    terminal.note("\n".join(sweep_notes(points, terminal.is_told)))
    if plot:
        from lotproof.views.plots import plot_sweep

        plot_sweep(points, plot)
        terminal.note(f"Wrote {plot}.")
    return int(all(result.cost is None for point in points for result in point.results))


def export(
    instance: o.Instance,
    out: Annotated[Path, Option(metavar="FILE", help=".lp or .mps for a schedule, or else .nl.")],
    changes: o.Changes = None,
    constraints: o.Constraints = None,
    added_costs: o.AddedCosts = None,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Write the model for another solver."""
    from lotproof.studies.export import export as write
    from lotproof.views.display import stacked, text

    given = o.parse_changes(changes, constraints, added_costs)
    notes = write(o.open_instance(instance, given, plugins, decimal, encoding, sheet), out)
    terminal.show(stacked(*map(text, [f"Wrote {out}.", *notes])))


def _evaluate_table(
    opened: "Callable[[dict[str, Any]], Model]",
    path: Path,
    reading: "Reading",
    settings: Settings,
    as_json: bool,
) -> int:
    from lotproof.instances.policy_tables import open_for_table, read_policies
    from lotproof.models.core.errors import InputError
    from lotproof.studies.printed_tables import check_table
    from lotproof.views.printed_tables import checked_view

    problem, needed = open_for_table(opened, path, reading)
    cases = read_policies(path, problem, reading, needed)
    try:
        checked = check_table(cases, settings)
    except InputError as error:
        raise error.at(path) from None
    if as_json:
        terminal.show_json([each.to_dict() for each in checked])
    else:
        terminal.show(checked_view(checked))
    terminal.note_warnings((each.result for each in checked), by="instance")
    return int(all(each.result.cost is None and each.case.policy for each in checked))


def _show(result: "Result", instance: "Model", as_json: bool, trace: bool = False) -> int:
    if as_json:
        terminal.show_json(result.to_dict(trace))
    else:
        from lotproof.views.display import result_view, stacked, trace_view

        steps = trace_view(result.trace) if trace else None
        lead_time = getattr(instance, "lead_time", 0)
        terminal.show(stacked(steps, result_view(result, warnings=False, lead_time=lead_time)))
    terminal.note_warnings([result])
    return int(result.cost is None)


def _plot(instance: "Model", results: "list[Result]", path: Path, as_plan: bool = False) -> None:
    from lotproof.views.plots import plot_results

    if all(result.cost is None for result in results):
        terminal.note("There is no answer to plot.")
        return
    plot_results(instance, results, path, as_plan)
    terminal.note(f"Wrote {path}.")
