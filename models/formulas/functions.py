"""Functions that take a number, a Precise number, a NumPy array or a Pyomo expression alike.

They let one cost function build the Pyomo objective and price a policy. Pyomo and SciPy are
imported only when they are needed.
"""

import math
from collections.abc import Callable
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np

from ..core.fields import Term
from .precise import Precise

_NUMERIC: Any = (float, Real, np.ndarray, np.generic)
_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NORMAL = NormalDist()


def is_numeric(x: Term) -> bool:
    """Whether it is a number or an array of numbers, and so neither Precise nor Pyomo's."""
    return x.dtype.kind != "O" if isinstance(x, np.ndarray) else isinstance(x, _NUMERIC)


def operand(x: Term) -> Term:
    """x as Pyomo takes it. Within an integral, a decision may be an array of one item."""
    x = x.item() if isinstance(x, np.ndarray) else x
    return float(x) if isinstance(x, (Real, Precise)) else x


def _apply(name: str, x: Term) -> Term:
    """A function that math, NumPy and Pyomo all have."""
    if isinstance(x, (float, Real)):
        return getattr(math, name)(x)
    if is_numeric(x):
        return getattr(np, name)(x)
    if isinstance(x, Precise):
        return x.apply(name)
    import pyomo.environ as pyo

    return getattr(pyo, name)(operand(x))


def _node(function: Callable[[Term], Term], x: Term) -> Term:
    """One Pyomo node, so that the proof sees a monotone function and not a difference of two."""
    if isinstance(x, Precise):
        return x.apply(function.__name__)
    from pyomo.core.expr import numeric_expr as nodes

    x = operand(x)
    is_variable = x.is_potentially_variable()
    kind = nodes.UnaryFunctionExpression if is_variable else nodes.NPV_UnaryFunctionExpression
    return kind((x,), function.__name__, function)


def _plain(y: Any, x: Term) -> Term:
    """NumPy's answer for x, as a Python number if x is one."""
    return y if isinstance(x, np.ndarray) else float(y)


def sqrt(x: Term) -> Term:
    """The square root."""
    return _apply("sqrt", x)


def log(x: Term) -> Term:
    """The natural logarithm."""
    return _apply("log", x)


def exp(x: Term) -> Term:
    """The exponential."""
    return _apply("exp", x)


def log1p(x: Term) -> Term:
    """ln(1 + x), exact for small x."""
    return _apply("log1p", x) if is_numeric(x) else _node(log1p, x)


def expm1(x: Term) -> Term:
    """eˣ − 1, exact for small x."""
    return _apply("expm1", x) if is_numeric(x) else _node(expm1, x)


def exprel(x: Term) -> Term:
    """(eˣ − 1)/x, which is 1 at 0.

    A geometric sum (λⁿ − 1)/(λ − 1) is n·exprel(n·ln λ)/exprel(ln λ).

    >>> exprel(0)
    1.0
    """
    if not is_numeric(x):
        return _node(exprel, x)
    from scipy import special

    return _plain(special.exprel(x), x)


def ceil(x: Term) -> Term:
    """The least whole number that is not below x, such as the trucks that a lot needs."""
    return _apply("ceil", _as_quotient(x))


def floor(x: Term) -> Term:
    """The greatest whole number that is not above x."""
    return _apply("floor", _as_quotient(x))


def _as_quotient(x: Term) -> Term:
    """Pyomo keeps q/50000 as 2e-05·q, which is a little above 12 at 600,000."""
    if isinstance(x, (*_NUMERIC, Precise)):
        return x
    from pyomo.core.expr import numeric_expr as nodes

    c = x.args[0] if isinstance(x, nodes.MonomialTermExpression) else None
    if isinstance(c, float) and 1e-15 < c < 1 and 1 / round(1 / c) == c:
        return nodes.DivisionExpression((x.args[1], round(1 / c)))
    return x


def minimum(a: Term, b: Term) -> Term:
    """The smaller of two."""
    return _extreme(np.minimum, "MinExpression", a, b)


def maximum(a: Term, b: Term) -> Term:
    """The larger of two."""
    return _extreme(np.maximum, "MaxExpression", a, b)


def _extreme(function: np.ufunc, node: str, a: Term, b: Term) -> Term:
    if is_numeric(a) and is_numeric(b):
        found = function(a, b)
        return found if isinstance(found, np.ndarray) else found.item()
    if all(isinstance(x, (Precise, Real)) for x in (a, b)):
        a, b = Precise(a), Precise(b)
        return where(a <= b if function is np.minimum else a >= b, a, b)
    from pyomo.core.expr import numeric_expr

    return getattr(numeric_expr, node)((operand(a), operand(b)))


def where(condition: Any, then: Term, otherwise: Term) -> Term:
    """`then` where a comparison such as `T <= M` holds, and `otherwise` where it does not.

    >>> where(2 <= 3, 10, 20)
    10
    """
    if isinstance(condition, np.ndarray) and is_numeric(condition):
        return np.where(condition, then, otherwise)
    if isinstance(condition, Precise):  # A comparison with no value.
        return condition
    if is_numeric(condition):
        return then if condition else otherwise
    import pyomo.environ as pyo

    return pyo.Expr_if(*map(operand, (condition, then, otherwise)))


def normal_pdf(k: Term) -> Term:
    """φ(k), the standard normal density."""
    return exp(-k * k / 2) / _ROOT_TWO_PI if is_numeric(k) else _node(normal_pdf, k)


def normal_cdf(k: Term) -> Term:
    """Φ(k), the standard normal distribution function."""
    if isinstance(k, np.ndarray) and is_numeric(k):
        from scipy.special import ndtr

        return ndtr(k)
    return math.erfc(-k / _ROOT_TWO) / 2 if is_numeric(k) else _node(normal_cdf, k)


def normal_loss(k: Term) -> Term:
    """ψ(k) = φ(k) − k(1 − Φ(k)): the mean amount by which a standard normal exceeds k.

    >>> round(normal_loss(1.04), 4)
    0.0772
    """
    return normal_pdf(k) - k * normal_cdf(-k) if is_numeric(k) else _node(normal_loss, k)


def normal_loss2(k: Term) -> Term:
    """The second-order loss, ((k² + 1)(1 − Φ(k)) − kφ(k))/2: the integral of ψ from k upward."""
    if not is_numeric(k):
        return _node(normal_loss2, k)
    from scipy.special import erfcx

    size = np.minimum(np.abs(k), 40.0)
    mills_ratio = math.sqrt(math.pi / 2) * erfcx(size / _ROOT_TWO)
    beyond = normal_pdf(size) * ((size * size + 1) * mills_ratio - size) / 2
    return _plain(np.where(k < 0, (k * k + 1) / 2 - beyond, beyond), k)


def worst_case_loss(k: Term) -> Term:
    """Scarf's bound (√(1 + k²) − k)/2: the most that ψ(k) can be for any distribution."""
    if not is_numeric(k):
        return _node(worst_case_loss, k)
    total = np.hypot(1, k) + np.abs(k)
    return _plain(np.where(k < 0, total, 1 / total) / 2, k)


def safety_factor(holding: Term, shortage: Term) -> Term:
    """The k ≥ 0 that minimises holding·k + shortage·ψ(k), from 1 − Φ(k) = holding/shortage.

    It is 0 where that tail probability would be ½ or more.
    """
    if isinstance(holding, np.ndarray) or isinstance(shortage, np.ndarray):
        from scipy.special import ndtri

        with np.errstate(divide="ignore", invalid="ignore"):
            return 0.0 - ndtri(np.fmin(holding / shortage, 0.5))
    return 0.0 if 2 * holding >= shortage else -_NORMAL.inv_cdf(holding / shortage)
