"""A sweep as a table."""

from collections.abc import Callable, Sequence

from rich.console import Group

from lotproof.instances.readers.notices import listed
from lotproof.models.schedules.base.runs import spans
from lotproof.solving.result import Result
from lotproof.studies.sweep import Point

from .display import UNPROVED, is_plan, policy_cells, table
from .plans import plans_by_item
from .words import money, number, objective_of, percent


def _headline(result: Result) -> tuple[str, str]:
    """The name and the value of the one thing that best sums up a policy."""
    if isinstance(result.policy.get("runs"), list):
        return "runs", spans(result.policy["runs"], 4, result.period_labels)
    if is_plan(result):
        return "setups", number(sum(lot > 0 for lot in result.policy["quantities"]))
    if plans_by_item(result.policy):
        return "setups", number(sum(count for _, count in policy_cells(result)))
    key, value = policy_cells(result)[0]
    return key, number(value, 5)


def sweep_view(points: Sequence[Point]) -> Group:
    """The optimum beside each heuristic's excess; or, if that is too wide, one row per method."""
    varied = list(points[0].values)
    first = next((p.results[0] for p in points if p.results[0].policy), None)
    key = "policy" if first is None else _headline(first)[0]

    def cost(result: Result) -> str:
        unproved = result.method == "exact" and result.status != "optimal"
        return result.status if result.cost is None else money(result.cost) + "*" * unproved

    def decision(result: Result) -> str:
        return _headline(result)[1] if result.policy else number(None)

    def excess(result: Result) -> str:
        failed = result.cost is None
        return result.status if failed else percent(result.excess, result.excess_proved)

    headings = [*varied, "exact", key, *(result.method for result in points[0].results[1:])]
    rows = [
        [*map(number, p.values.values()), cost(best), decision(best), *map(excess, others)]
        for p in points
        for best, *others in [p.results]
    ]
    word = objective_of(points[0].results)
    notes = [
        "Under exact: the greatest profit. Under each heuristic: the share of it that is lost."
        if word == "profit"
        else "Under exact: the least cost. Under each heuristic: its excess."
    ]
    if sum(max(map(len, column)) + 2 for column in zip(headings, *rows, strict=True)) > 82:
        headings, notes = [*varied, "method", word, "excess"], []
        rows = [
            [*("" if i else number(v) for v in p.values.values()), r.method, cost(r), excess(r)]
            for p in points
            for i, r in enumerate(p.results)
        ]
    unproved = any(result.excess_proved is False for point in points for result in point.results)
    return Group(table(headings, rows, 0), *notes, *[UNPROVED] * unproved)


def sweep_notes(points: Sequence[Point], is_told: Callable[[str], bool]) -> list[str]:
    """Each warning once, with the values at which it is given unless that is all of them."""
    places: dict[tuple[str, str], list[str]] = {}
    for point in points:
        place = " and ".join(f"{key} = {number(value)}" for key, value in point.values.items())
        for result in point.results:
            for warning in (each for each in result.warnings if not is_told(each)):
                places.setdefault((result.method, warning), []).append(place)
    return [
        f"{method}: {warning}"
        if len(at) >= len(points)
        else f"{method}, at {listed(at, 3)}: {warning}"
        for (method, warning), at in places.items()
    ]
