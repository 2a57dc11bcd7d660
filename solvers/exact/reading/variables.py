"""The bounds and domains of Pyomo variables."""

import math
from typing import Any

from lotproof.models.core.errors import InputError

_ROUNDING = 1e-13
"""A bound such as 0.3 / 0.1 is off by this share of itself at most."""
_FIXED = 1e-9
"""A fixed value often comes from a solver, and may be outside its bounds by this share."""
_WHOLE = 1e-6
"""The usual integrality tolerance, for a fixed integer that another solver has left."""


def range_of(variable: Any) -> tuple[float, float, bool]:
    """The least and greatest value, and whether values are whole. No value if low > high."""
    low, high = _bounds(variable)
    if variable.is_integer():
        low = low if math.isinf(low) else math.ceil(low - min(_ROUNDING * abs(low), 1e-3))
        high = high if math.isinf(high) else math.floor(high + min(_ROUNDING * abs(high), 1e-3))
        return low, high, True
    if not variable.is_continuous():
        raise InputError(
            f"the domain of {variable.name} is not supported; use real, integer or binary variables"
        )
    return (high if 0 < low - high <= _ROUNDING * abs(high) else low), high, False


def settle_fixed(variable: Any) -> str | None:
    """Round a fixed integer. Returns why the fixed value is not feasible, if it is not."""
    value, (low, high) = variable.value, _bounds(variable)
    if not math.isfinite(value):
        raise InputError(f"{variable.name} is fixed at {value}; give it a finite value")
    if variable.is_integer():
        if abs(value - round(value)) > _WHOLE:
            return f"{variable.name} is an integer, but is fixed at {value}."
        variable.set_value(value := round(value), skip_validation=True)
        low, high, _ = range_of(variable)
    elif not variable.is_continuous() and value not in variable.domain:
        return f"{variable.name} is fixed at {value}, outside its domain."
    noise = 0 if variable.is_integer() else _FIXED * abs(value) + 1e-14 * min(1, abs(high - low))
    if low - noise <= value <= high + noise:
        return None
    return f"{variable.name} is fixed at {value}, outside its bounds ({low}, {high})."


def settle_unused(variable: Any) -> str | None:
    """Give a value to a variable that nothing depends on. Returns why it has none, if so."""
    value, empty = variable.value, f"No value of {variable.name} is within its bounds and domain."
    if not (variable.is_integer() or variable.is_continuous()) and variable.domain.isfinite():
        low, high = _bounds(variable)
        if not (options := [each for each in variable.domain if low <= each <= high]):
            return empty
        value = value if value in options else options[0]
    else:
        low, high, integer = range_of(variable)
        if low > high:
            return empty
        if value is None or not math.isfinite(value):
            value = next((end for end in (low, high) if math.isfinite(end)), 0)
        value = min(max(round(value) if integer else value, low), high)
    variable.set_value(value, skip_validation=True)
    return None


def _bounds(variable: Any) -> tuple[float, float]:
    try:
        low, high = variable.bounds
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(
            f"a bound of {variable.name} is not a number; "
            "give each Param in it a value, or use None for no bound"
        ) from None
    return -math.inf if low is None else low, math.inf if high is None else high
