"""Decisions with their limits, and choices among the ranges of one."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .errors import InfeasiblePolicy, InputError
from .fields import Term
from .messages import shown
from .tolerances import SLACK

WIDE = 1e9
"""How far the search reaches, as a factor, where the model sets no limit."""
TIES = "rows that only tie the variables together, and have no shadow price"


@dataclass(frozen=True, slots=True)
class Decision:
    """A decision and the limits that the model puts on it.

    Where a limit is infinite or cannot itself be taken (Q > 0), `search` may give the finite range
    that the solver covers. An optimum on such an edge is not called optimal.
    """

    low: float
    high: float
    integer: bool = False
    search: tuple[float, float] | None = None

    @classmethod
    def positive(cls, typical: float) -> "Decision":
        """Any amount above zero, searched from a billionth to a billion times `typical`."""
        return cls(0, math.inf, search=(typical / WIDE, typical * WIDE))

    @classmethod
    def reducible(cls, original: float, lowest_useful: float) -> "Decision":
        """An amount above zero that investment lowers from `original`."""
        return cls(0, original, search=(min(original, lowest_useful) / 1e6, original))

    @classmethod
    def safety_factor(cls) -> "Decision":
        """Any k ≥ 0."""
        return cls(0, math.inf, search=(0, WIDE))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.search or (self.low, self.high)

    def admit(self, name: str, value: Any) -> float:
        """The value, if it is allowed. Rounding noise at a limit is forgiven."""
        if isinstance(value, bool) or not isinstance(value, (float, Real)):
            raise InputError(f"{name} ({shown(value)}) must be a number")
        number = float(value)
        if not math.isfinite(number):
            raise InputError(f"{name} ({number}) must be a finite number")
        low, high = self.bounds
        if low != self.low and number <= self.low:
            cure = f"greater than {self.low:.10g}"
        elif high != self.high and number >= self.high:
            cure = f"less than {self.high:.10g}"
        elif number < self.low - SLACK * abs(self.low):
            cure = f"at least {self.low:.10g}"
        elif number > self.high + SLACK * abs(self.high):
            cure = f"at most {self.high:.10g}"
        elif self.integer and abs(number - round(number)) > SLACK:
            cure = "a whole number"
        else:
            return round(number) if self.integer else float(min(max(number, self.low), self.high))
        raise InfeasiblePolicy(f"{name} ({number:.10g}) must be {cure}")


@dataclass(frozen=True, slots=True)
class Pieces:
    """A choice among adjoining ranges of one decision, such as price tiers.

    Cost functions receive one weight per range, 1 for the chosen range and 0 for the others:
    binary variables in Pyomo, and numbers when a policy is priced.
    """

    decision: str
    starts: Sequence[float]

    def weights(self, value: float) -> list[int]:
        chosen = max(0, bisect_right(self.starts, value) - 1)
        return [int(i == chosen) for i in range(len(self.starts))]

    def rows(self, weights: Sequence[Any], value: Any, own: Decision) -> Iterator[Any]:
        """In Pyomo: one range is chosen, and `value` is within it or on its end."""
        (low, high), starts = own.bounds, self.starts
        yield sum(weights) == 1
        if low > -math.inf:  # The first range also holds whatever lies below its start.
            yield value >= pick(weights, [min(starts[0], low), *starts[1:]])
        elif weights[1:]:
            yield value * sum(weights[1:]) >= pick(weights[1:], starts[1:])
        ends = [math.ceil(start) - 1 if own.integer else start for start in starts[1:]]
        if high < math.inf:
            yield value <= pick(weights, [*ends, high])
        elif ends:
            yield value * sum(weights[:-1]) <= pick(weights[:-1], ends)

    def conditions(self, weights: Sequence[Any], value: Any) -> Iterator[tuple[Any, Any]]:
        """Each weight with an inequality that holds where it is 1. A range excludes its end."""
        for lower, upper, start in zip(weights, weights[1:], self.starts[1:], strict=False):
            yield from ((lower, value < float(start)), (upper, value >= float(start)))


def pick(weights: Sequence[Term], values: Sequence[float]) -> Term:
    """The value that belongs to the chosen piece."""
    try:
        return sum(weight * value for weight, value in zip(weights, values, strict=True))
    except ValueError:
        if len(weights) == len(values):
            raise
        raise InputError(
            f"pick has {len(values)} value(s) for {len(weights)} pieces; give one for each start"
        ) from None


def flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each value with its name. The items of a list are named NAME[1], NAME[2], …"""
    for name, value in values.items():
        if isinstance(value, (list, tuple)):
            yield from ((f"{name}[{i}]", item) for i, item in enumerate(value, start=1))
        else:
            yield name, value


def shaped_like(values: Mapping[str, Any], flat: Sequence[Any]) -> dict[str, Any]:
    """The reverse of `flattened`, with new values."""
    rest = iter(flat)
    return {
        name: [next(rest) for _ in value] if isinstance(value, (list, tuple)) else next(rest)
        for name, value in values.items()
    }
