"""Ordinary slips in a user's model class, as input errors that give the place and the cure."""

import math
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...core.decisions import Decision, Pieces, flattened
from ...core.errors import InputError, unknown
from ...core.registry import is_built_in

_FORMS = {
    "decisions": '{"order_quantity": Decision(1, 500)}',
    "pieces": '{"tier": Pieces("order_quantity", [0, 300])}',
    "quantities": '{"stock": x.order_quantity / 2}',
    "derived": '{"cycle": x.order_quantity / self.demand}',
    "profits": '{"revenue": x.price * self.demand}',
    "costs": '{"holding": self.holding_cost * x.order_quantity / 2}',
    "limits": '{"store": (x.order_quantity, 50)}',
}
_CURES = {
    r"Cannot convert non-constant Pyomo .* to bool": (
        "`if`, `and`, `or`, min, max and SciPy cannot take a decision; "
        "use where(a <= b, then, otherwise), normal_cdf, minimum or maximum from lotproof.models"
    ),
    r"Implicit conversion of Pyomo|arrays can be converted to Python scalars|loop of ufunc": (
        "float, int and the functions of math, NumPy and SciPy cannot take a decision; "
        "use sqrt, exp, log, ceil, normal_cdf and the others from lotproof.models"
    ),
    r"unsupported operand type\(s\) for (//|%).*(Var|Expression)": (
        "// and % cannot take a decision; use floor(a / b) from lotproof.models"
    ),
}
_LIBRARIES = {"lotproof", "pyomo", "numpy", "scipy", "pydantic", *sys.stdlib_module_names}
_checking = ContextVar("checking", default=False)


def check_model(instance: Any, somewhere: Callable[[], Any]) -> None:
    """Refuse what a LotModel's methods return, if it has the wrong form. `somewhere` gives an `x`.

    A method that raises an error passes here, as it may still work on numbers or in Pyomo.
    """
    if _checking.get():  # A method is making a changed copy of its instance.
        return
    token = _checking.set(True)
    try:
        with warnings.catch_warnings(action="ignore"):
            found = next(_faults(instance, somewhere), None)
    finally:
        _checking.reset(token)
    if found:
        method, fault = found
        code = getattr(getattr(instance, method), "__code__", None)
        place = f" ({Path(code.co_filename).name}, line {code.co_firstlineno})" if code else ""
        raise InputError(f"{type(instance).__name__}.{method}{place}: {fault}")


@contextmanager
def explained(instance: Any) -> Iterator[None]:
    """Turn an error that comes through a user's own lines into an InputError."""
    try:
        yield
    except Exception as error:
        if is_built_in(type(instance)) or not (place := _place_of(error)):
            raise
        fault = cure_for(error) or f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: {error if isinstance(error, InputError) else fault}") from error


def cure_for(error: BaseException) -> str | None:
    """What to write, if the error comes from treating a decision as a plain number."""
    return next((cure for sign, cure in _CURES.items() if re.search(sign, str(error))), None)


def added_by_variant(instance: Any, decision: str) -> str:
    """The end of a message about a missing decision, if the parent model does not have it."""
    for parent in type(instance).__mro__[1:]:
        is_model = "model" in vars(parent) and not parent.__abstractmethods__  # type: ignore[attr-defined]
        if is_model and decision not in parent.decisions(instance):  # type: ignore[attr-defined]
            return (
                f". The heuristics inherited from {vars(parent)['model']} do not set {decision}; "
                f'replace each with register_heuristic("{instance.model}", NAME)'
            )
    return ""


def _faults(instance: Any, somewhere: Callable[[], Any]) -> Iterator[tuple[str, str]]:
    """Each with its method's name. Only the first is sure, as later methods need earlier ones."""
    decisions: Mapping[str, Any] = {}
    for method, form in _FORMS.items():
        if method == "profits" and instance.sense != "max":
            continue
        try:
            arguments = () if method in ("decisions", "pieces") else (somewhere(),)
            returned = getattr(instance, method)(*arguments)
        except Exception:
            if method == "decisions":
                return
            continue
        if not isinstance(returned, Mapping) or not all(isinstance(k, str) for k in returned):
            yield method, f"must return a dict by name, such as {form}"
        if method == "decisions":
            decisions = returned
        for name, value in returned.items():
            if method == "decisions":
                each = (_decision_fault(item) for _, item in flattened({name: value}))
                fault = next(filter(None, each), "")
            elif method == "pieces":
                fault = _pieces_fault(value, decisions)
            elif method == "limits":
                fault = _limit_fault(value)
            else:
                fault = _term_fault(value) if method in ("costs", "profits") else ""
            if fault:
                yield method, f"{name} {fault}"


def _decision_fault(decision: Any) -> str:
    if not isinstance(decision, Decision):
        return "must be a Decision(low, high), or one flat list of them"
    if not all(map(_is_number, (decision.low, decision.high))):
        return "needs a number for each limit; for no limit, use math.inf or Decision.positive"
    if decision.search is not None:
        if not _is_pair(decision.search) or not all(map(_is_number, decision.search)):
            return "needs two numbers as its search range, or a number in Decision.positive"
        low, high = decision.search
        if low > high or low == math.inf or high <= decision.low < decision.high:
            return (
                f"has nothing to search, from {low:g} to {high:g}; "
                "give Decision.positive a typical amount that is finite and above 0"
            )
    return ""


def _pieces_fault(pieces: Any, decisions: Mapping[str, Any]) -> str:
    if not isinstance(pieces, Pieces):
        return 'must be Pieces("DECISION", starts)'
    if not isinstance(pieces.decision, str) or pieces.decision not in decisions:
        return f"has an {unknown('decision', pieces.decision, decisions)}"
    if not isinstance(decisions[pieces.decision], Decision):
        return f"divides the list {pieces.decision}; Pieces takes a single decision"
    starts: Any = pieces.starts
    if not (isinstance(starts, Sized) and len(starts) and all(map(_is_number, pieces.starts))):
        return "needs a list of numbers as its starts, such as [0, 300]"
    for earlier, later in pairwise(pieces.starts):
        if later < earlier:
            return f"has the start {later:g} after {earlier:g}; sort the starts, and their values"
    return ""


def _limit_fault(limit: Any) -> str:
    if not _is_pair(limit) or any(map(_term_fault, limit)):
        return (
            "must be a pair (smaller, larger): write (a, b) for a <= b, and two limits for a range"
        )
    return ""


def _term_fault(term: Any) -> str:
    if term is None or isinstance(term, (str, list, tuple, Mapping, Iterator)):
        return f"must be one number or expression, not {type(term).__name__}"
    return ""


def _is_pair(value: Any) -> bool:
    return hasattr(value, "__iter__") and getattr(value, "ndim", 1) > 0 and len([*value]) == 2


def _is_number(value: Any) -> bool:
    try:
        return not math.isnan(value)
    except TypeError:
        return False


def _place_of(error: BaseException) -> str | None:
    places = [
        f"{Path(frame.f_code.co_filename).name}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES
    ]
    return places[-1] if places else None
