"""Where tangents are drawn. Any points give true ones, so no bound rests on this file.

HiGHS cannot solve a model with tangents of very different slopes, and may even crash on it. So
toward a pole, or up a steep curve, each tangent goes only one step beyond those before it.
"""

import math
from collections.abc import Sequence

import numpy as np

from .curves import Curve

FAN = 1 + np.array([0, -1e-5, 1e-5, -0.1, 0.1])
"""As multiples of a point. The nearest two hold the bound up if it is only nearly the best."""
_NEAREST = 1e-7


def within_reach(curve: Curve, known: Sequence[float], wanted: np.ndarray, size: float) -> list:
    """The nearest point to each wanted one that is within a step. `size` is that of the cost."""
    points = np.maximum(wanted, _nearest_to_the_pole(curve.pole, known, float(wanted.max())))
    points = np.clip(points, curve.low, curve.high)
    if not any(form.kind in ("exp", "expm1") or form.p > 3 for form in curve.forms):
        return points.tolist()
    return [_up_the_slope(curve, known, u, size) for u in points.tolist()]


def _nearest_to_the_pole(pole: float, known: Sequence[float], farthest: float) -> float:
    if math.isinf(pole):
        return pole
    gaps = [each - pole for each in known if each > pole] or [farthest - pole or 8.0]
    return pole + max(min(gaps) / 8, _NEAREST * max(gaps))


def _up_the_slope(curve: Curve, known: Sequence[float], u: float, size: float) -> float:
    """A step may rise by ten times the cost, or by a hundred times what any before it did."""
    feet = np.clip([0.0, min(u, 0.0) - 100], curve.low, curve.high)
    way = np.linspace(feet[curve.at(feet).argmin()], u, 500)
    foot = (heights := curve.at(way))[0]
    risen = curve.at(np.array([way[0], *known])).max() - foot
    is_reached = ~(heights > foot + (max(10 * size, 100 * risen) or 1.0))
    return float(way[is_reached][-1])
