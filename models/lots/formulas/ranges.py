"""The limits of a decision, as a file states them."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, StrictBool

from ...core.base import Record
from ...core.decisions import WIDE, Decision
from ...core.errors import InputError

_WIDE_WHOLE = 1e6


def _end(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, (str, int, float, type(None))):
        raise ValueError("must be a number, or a formula in quotes")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("must be finite; leave it out for an open end")
    return value


End = Annotated[int | float | str | None, BeforeValidator(_end)]


class Limits(Record):
    low: End = None
    above: End = None
    high: End = None
    integer: StrictBool | None = None

    @property
    def formulas(self) -> dict[str, str]:
        ends = {"low": self.low, "above": self.above, "high": self.high}
        return {key: str(end) for key, end in ends.items() if end is not None}

    def decision(self, value_of: Callable[[str, str], float]) -> Decision:
        """`value_of` takes a key and its formula. An open end gets a search range."""
        ends = {key: value_of(key, text) for key, text in self.formulas.items()}
        if "low" in ends and "above" in ends:
            raise InputError("give low or above, not both")
        is_open = "above" in ends
        low, high = ends.get("low", ends.get("above", -math.inf)), ends.get("high", math.inf)
        if low > high or (is_open and low == high):
            key = "above" if is_open else "low"
            raise InputError(f"{key} ({low:.10g}) must be less than high ({high:.10g})")
        if self.integer and is_open:
            low, is_open = math.floor(low) + 1, False
        size = max([1.0, *(abs(end) for end in (low, high) if math.isfinite(end))])
        reach = (_WIDE_WHOLE if self.integer else WIDE) * size
        first = low + min(max(abs(low), 1.0), high - low) / WIDE if is_open else low
        search = first if math.isfinite(low) else -reach, high if math.isfinite(high) else reach
        return Decision(low, high, bool(self.integer), None if search == (low, high) else search)
