"""The planner's rule for items that share a limit: shrink every lot by one factor."""

from lotproof.models import Decision, LotModel, MultiItem
from lotproof.models.core.base import Policy

from .. import reduced
from .registry import register_heuristic
from .steps import HeuristicFailure, record

_LEAST_FACTOR = 1e-9
_SECONDS = 60.0


@register_heuristic("multi-item", "scale-down", position=1)
def scale_down(p: MultiItem) -> Policy:
    """Each item's own optimum, with every lot shrunk by one factor until the limits hold."""
    return {"items": shrunk_to_fit(p, own_optima(p))}


def own_optima(p: MultiItem) -> list[Policy]:
    """Each item's best decisions, with no regard to the shared limits."""
    items = list(p.members.values())
    found: dict[int, Policy] = {}
    for model in dict.fromkeys(map(type, items)):
        places = [
            i for i, each in enumerate(items) if type(each) is model and not reduced.refusal(each)
        ]
        if places:
            solved = reduced.solve_batch([items[i] for i in places], _SECONDS)
            found |= {i: policy for i, (policy, _) in zip(places, solved, strict=True)}
    return [item.admitted(found.get(i) or _by_exact(item)) for i, item in enumerate(items)]


def fits(p: MultiItem, policies: list[Policy]) -> bool:
    return all(limit.excess <= 0 for limit in p.shared_limits(p.uses_at(policies)).values())


def shrunk_to_fit(p: MultiItem, policies: list[Policy]) -> list[Policy]:
    """Halve the factor until the limits hold, then bisect."""
    lots = [
        (item.lot or next(iter(item.decisions())), item.decisions_in(own))
        for item, own in zip(p.members.values(), policies, strict=True)
    ]

    def scaled(factor: float) -> list[Policy]:
        return [
            policy | {lot: _times(decisions[lot], policy[lot], factor)}
            for policy, (lot, decisions) in zip(policies, lots, strict=True)
        ]

    low = high = 1.0
    while not fits(p, scaled(low)):
        if (low := (high := low) / 2) < _LEAST_FACTOR:
            raise HeuristicFailure("no factor makes the lots small enough for the shared limits")
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if fits(p, scaled(middle)) else (low, middle)
    record(factor=low)
    return scaled(low)


def _times(decision: Decision | list[Decision], value: float | list, factor: float) -> float | list:
    if isinstance(decision, Decision) and not isinstance(value, list):
        return max(int(value * factor) if decision.integer else value * factor, decision.bounds[0])
    return [_times(*pair, factor) for pair in zip(decision, value, strict=True)]  # type: ignore[arg-type]


def _by_exact(item: LotModel) -> Policy:
    from ..exact import optimise

    model = item.formulate()
    if optimise(model, 1e-8, _SECONDS).point is None:
        raise HeuristicFailure(f"no feasible policy was found for the item {item.name}")
    return item.policy_in(model)
