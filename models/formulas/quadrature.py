"""The value of an integral, by the tanh-sinh rule. Prices use it; no proof does.

The rule's nodes crowd toward the limits, so the integrand may be singular there.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from .precise import Precise

Integrand = Callable[..., Any]
"""Takes the dummy variable, the other values, and the Rule if those are arrays."""

_AGREEMENT = 1e-12
"""Between two rules, as a share of ∫|f|. The finer one is then right to about the last place."""
_RULES = ((1 / 4, 4.0), (1 / 8, 4.5), (1 / 16, 4.75), (1 / 32, 5.0))
"""Each one's step and reach. As the reach grows too, they disagree on a divergent integral."""
_SHAKE = 2.0**-49
_MOST_PARTS = 2000


class Rule:
    """One rule, for an integral and those within it.

    A `shaken` one moves each intermediate result by a few last places, to show what rounding does.
    """

    def __init__(self, step: float, reach: float, shaken: bool = False) -> None:
        self._u = np.arange(-reach, reach + step / 2, step)
        self._gaps = 1 / (1 + np.exp(np.pi * np.sinh(np.abs(self._u))))
        """From each node to the nearer limit, as a share of the range."""
        self._weights = step * np.pi * np.cosh(self._u) * self._gaps * (1 - self._gaps)
        self._turns = count(1) if shaken else None

    def rounded(self, value: Any) -> Any:
        if isinstance(value, (int, float)):
            return np.float64(value)
        if self._turns is None or value.dtype == bool:
            return value
        return value * (1 + _SHAKE * math.sin(next(self._turns) ** 2))

    def terms(self, f: Integrand, low: Any, high: Any, values: Sequence[Any]) -> np.ndarray:
        """(…, nodes), for limits and values of shape (…)."""
        low, high, *values = (np.asarray(x)[..., None] for x in (low, high, *values))
        width = high - low
        t = np.where(self._u < 0, low + width * self._gaps, high - width * self._gaps)
        return np.where(width == 0, 0.0, f(t, values, self) * width * self._weights)


def integrate(f: Integrand, low: Any, high: Any, values: Sequence[Any], depth: int) -> float:
    """NaN if it diverges, or f has no value on the way. `depth` counts the nested integrals.

    A range on which the rules disagree, as at a corner or a peak, is halved.
    """
    parts: list[float] = []
    waiting, whole = [(low, high, 0)], 0.0
    with np.errstate(all="ignore"):
        while waiting and len(parts) < _MOST_PARTS:
            a, b, halvings = waiting.pop()
            value, size, agreed = _on_range(f, a, b, values, depth, whole)
            whole = whole if halvings else size
            is_pole = not agreed and halvings > 20 and size > whole * 2 ** (-halvings / 4)
            if is_pole or not math.isfinite(value):
                return math.nan
            if agreed:
                parts.append(value)
            else:
                middle = (Precise(a) + b) / 2
                waiting += [(a, middle, halvings + 1), (middle, b, halvings + 1)]
    return math.nan if waiting else math.fsum(parts)


def _on_range(
    f: Integrand, low: Any, high: Any, values: Sequence[Any], depth: int, whole: float
) -> tuple[float, float, bool]:
    """∫f, ∫|f|, and whether two rules agreed. Floats are tried first, and then Precise numbers."""
    if not math.isfinite(float(high - low)):
        return math.nan, 0.0, False
    floats = float(low), float(high), [float(value) for value in values]
    value = math.nan
    for step, reach in _RULES[depth == 1 : 4 - (depth > 2)]:
        terms, before = Rule(step, reach).terms(f, *floats), value
        value, size = float(terms.sum()), float(np.abs(terms).sum())
        if agreed := abs(value - before) <= _AGREEMENT * max(size, whole):
            break
    noise = np.nansum(np.abs(Rule(step, reach, shaken=True).terms(f, *floats) - terms))
    is_sound = math.isfinite(value) and noise <= max(
        _AGREEMENT * max(size, whole), abs(value - before) / 100
    )
    if low == high or (is_sound and (agreed or (depth == 1 and not _is_steep(terms, size)))):
        return value, size, agreed
    exact, value = _precisely(f, Precise(low), Precise(high), [*map(Precise, values)]), math.nan
    for step, _ in _RULES:
        terms, before = step * np.array(_outward(exact, step)), value
        value, size = float(terms.sum()), float(np.abs(terms).sum())
        if (agreed := abs(value - before) <= _AGREEMENT * max(size, whole)) or math.isnan(value):
            break
    return value, size, agreed


def _is_steep(terms: np.ndarray, size: float) -> bool:
    """Whether the outermost nodes still count."""
    return bool(max(abs(terms[0]), abs(terms[-1])) > 1e-16 * size)


def _precisely(f: Integrand, low: Precise, high: Precise, values: list) -> Callable[[float], float]:
    """The rule's term at u, for a step of 1."""

    @cache
    def term(u: float) -> float:
        gap = 1 / (1 + Precise(math.pi * math.sinh(abs(u))).apply("exp"))
        step = (high - low) * gap
        try:
            value = f(low + step if u < 0 else high - step, values)
        except ValueError:  # A comparison of what has no value.
            return math.nan
        return math.pi * math.cosh(u) * float(step * (1 - gap) * value)

    return term


def _outward(term: Callable[[float], float], step: float) -> list[float]:
    """The terms from the middle outward, until they vanish. NaN if they never do."""
    terms = [term(0.0)]
    for side in (-1, 1):
        for u in np.arange(step, 7, step).tolist():
            terms.append(term(side * u))
            if not math.isfinite(terms[-1]):
                return [math.nan]
            if u >= 3 and abs(terms[-1]) <= 1e-17 * max(map(abs, terms)):
                break
        else:
            return [math.nan]
    return terms
