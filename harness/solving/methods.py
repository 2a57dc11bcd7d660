"""Finds the method that a name stands for, and runs heuristics."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lotproof.models import Model, ScheduleModel
from lotproof.models.core.errors import InfeasiblePolicy, InputError, unknown
from lotproof.solvers import reduced
from lotproof.solvers.heuristics import Heuristic, heuristics_of
from lotproof.solvers.heuristics.steps import HeuristicFailure, tracing

from .result import Result, answered, unanswered
from .user_code import UserFile, describe, run_file


@dataclass(frozen=True)
class Method:
    """A name, with the user's file or function if it is not one of the registered methods."""

    name: str
    file: UserFile | None = None
    function: Heuristic | None = None

    @classmethod
    def of(cls, method: str | Heuristic) -> "Method":
        if callable(method):
            return cls(getattr(method, "__name__", "heuristic"), function=method)
        path = str(method).rpartition(":")[0]
        if not path:
            if str(method).endswith(".py"):
                raise InputError(f"{method}: name the function too, as in {method}:my_rule")
            return cls(str(method))
        found = cls(method, UserFile.read(path))
        found._from_file()
        return found

    def applies_to(self, instance: Model | type[Model]) -> bool:
        if self.name == "reduced" and isinstance(instance, Model):
            return not reduced.refusal(instance)
        return bool(self.file or self.function) or self.name in method_names(instance)

    def check(self, instance: Model | type[Model]) -> None:
        if self.applies_to(instance):
            return
        if self.name == "reduced" and isinstance(instance, Model):
            why = reduced.refusal(instance)
            raise InputError(
                f"{instance.name}: the method reduced cannot solve it, as {why}; use exact"
            )
        names = method_names(instance)
        raise InputError(f"{instance.model}: {unknown('method', self.name, names)}")

    def heuristic(self, model: Model | type[Model]) -> Heuristic:
        if self.file:
            return self._from_file()
        return self.function or heuristics_of(model)[self.name]

    def _from_file(self) -> Heuristic:
        assert self.file
        module, (path, _, name) = run_file(self.file), self.name.rpartition(":")
        if not callable(function := getattr(module, name, None)):
            own = [
                k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__
            ]
            raise InputError(f"{path}: {unknown('function', name, own or ['(it defines none)'])}")
        return function


def method_names(model: Model | type[Model]) -> list[str]:
    has_reduced = reduced.applies_to(model if isinstance(model, type) else type(model))
    return ["exact", *["reduced"] * has_reduced, *heuristics_of(model)]


def as_policy(instance: Model, decisions: Any) -> Mapping[str, Any]:
    """Decisions as a mapping. A schedule may also be given as its bare list of runs."""
    if isinstance(instance, ScheduleModel) and isinstance(decisions, (list, tuple)):
        return {"runs": decisions}
    if not isinstance(decisions, Mapping):
        raise InputError(f"decisions must be a dict by policy key, not {type(decisions).__name__}")
    return decisions


def run_heuristic(instance: Model, method: Method, trace: bool) -> Result:
    """The model prices the decisions. Whatever goes wrong gives a failed result."""
    function = method.heuristic(instance)
    rows: list[dict[str, Any]] = []
    start = time.perf_counter()
    try:
        with tracing(rows if trace else None):
            priced = instance.price(as_policy(instance, function(instance)))
    except HeuristicFailure as error:
        reason = f"The heuristic gives no answer: {error}."
    except InfeasiblePolicy as error:
        reason = f"The heuristic leaves the feasible set: {error}."
    except InputError as error:
        reason = f"The heuristic's decisions cannot be priced: {error}."
    except (Exception, SystemExit) as error:
        reason = f"The heuristic raised {describe(error)}."
    else:
        seconds = time.perf_counter() - start
        return answered(instance, method.name, "feasible", priced, seconds=seconds, trace=rows)
    seconds = time.perf_counter() - start
    return unanswered(instance, method.name, "failed", reason, seconds=seconds, trace=rows)
