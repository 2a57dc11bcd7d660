"""The planner's rule for items that share a limit: shrink every lot by one factor."""

import time
from collections.abc import Callable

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
    """A lot stops shrinking where it would break one of its item's own limits."""
    lots = [_shrinker(item, own) for item, own in zip(p.members.values(), policies, strict=True)]
    factor = _edge(lambda factor: fits(p, [lot(factor) for lot in lots]))[0]
    if not factor:
        raise HeuristicFailure("no factor makes the lots small enough for the shared limits")
    record(factor=factor)
    return [lot(factor) for lot in lots]


def _shrinker(item: LotModel, policy: Policy) -> Callable[[float], Policy]:
    lot = item.lot or next(iter(item.decisions()))
    decision, before = item.decisions_in(policy)[lot], item.limits_at(policy)

    def scaled(factor: float) -> Policy:
        return policy | {lot: _times(decision, policy[lot], factor)}

    def breaks(factor: float) -> bool:
        after = item.limits_at(scaled(factor))
        return not all(after[name].excess <= max(before[name].excess, 0) for name in before)

    least = _edge(breaks)[1] if before else 0.0
    return lambda factor: scaled(max(factor, least))


def _edge(holds: Callable[[float], bool]) -> tuple[float, float]:
    """Halve a factor from 1 until `holds`, then bisect.

    Returns a factor at which it holds and one just above, or zeros if it never holds.
    """
    low = high = 1.0
    while not holds(low):
        if (low := (high := low) / 2) < _LEAST_FACTOR:
            return 0.0, 0.0
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high


def _times(decision: Decision | list[Decision], value: float | list, factor: float) -> float | list:
    if isinstance(decision, Decision) and not isinstance(value, list):
        return max(int(value * factor) if decision.integer else value * factor, decision.bounds[0])
    return [_times(*pair, factor) for pair in zip(decision, value, strict=True)]  # type: ignore[arg-type]


def _by_exact(item: LotModel) -> Policy:
    from ..exact import Optimum

    model = item.formulate()
    for _ in Optimum(model, 1e-8, time.monotonic() + _SECONDS).each_point():
        if item.keeps_limits(item.admitted(policy := item.policy_in(model))):
            return policy
    raise HeuristicFailure(f"no feasible policy was found for the item {item.name}")
