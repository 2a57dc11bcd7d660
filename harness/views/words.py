"""Numbers and names as people read them."""

import math
import re
from collections.abc import Iterable
from typing import Any

NONE = "–"


def number(value: Any, digits: int = 7) -> str:
    """A value to about `digits` significant digits, with thousands separated."""
    if value is None:
        return NONE
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return printable(value)
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    if not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{min(digits, 6)}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def objective(sense: str) -> str:
    return "profit" if sense == "max" else "cost"


def objective_of(results: Iterable[Any]) -> str:
    """The heading for the values of some results."""
    return " or ".join(sorted({objective(result.sense) for result in results})) or "cost"


def money(value: float | None) -> str:
    """A cost, with two decimals unless it is too small or too large for that."""
    return f"{value:,.2f}" if value is not None and 10 <= abs(value) < 1e13 else number(value, 5)


def percent(share: float | None, proved: bool | None = True) -> str:
    """An excess. An asterisk marks one over an optimum that was not proved."""
    if share is None:
        return NONE
    size = abs(value := 100 * share)
    if size < 1e-6:
        text = "0"
    elif size < 0.01:
        text = f"{value:.{min(6, 1 - math.floor(math.log10(size)))}f}"
    else:
        text = f"{value:.2f}" if size < 100 else f"{value:,.0f}" if size < 1e6 else f"{value:.1e}"
    return text + "%" + ("*" if proved is False else "")


def duration(seconds: float) -> str:
    milliseconds = seconds * 1000
    if milliseconds < 1000:
        return f"{milliseconds:.{0 if milliseconds >= 10 else 1 if milliseconds >= 1 else 2}f} ms"
    return f"{seconds:.1f} s"


def printable(text: Any) -> str:
    """Text without the control characters that would steer a terminal or break a file."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))
