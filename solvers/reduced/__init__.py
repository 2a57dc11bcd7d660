"""The method `reduced`: proves the optimum of an unchanged model from its structure.

It shares no search code with `exact`, so each checks the other.
"""

import time
from collections.abc import Sequence

from lotproof.models.core.base import Model, Policy
from lotproof.models.core.registry import import_modules
from lotproof.models.schedules.base.schedule import ScheduleModel

from .form import FORMS
from .lots import cheapest_lots
from .runs import cheapest_schedule

import_modules(f"{__name__}.forms")


def applies_to(model: type[Model]) -> bool:
    """A subclass of a model with a lot size may have another cost, so it does not qualify."""
    return model in FORMS or issubclass(model, ScheduleModel)


def refusal(instance: Model) -> str | None:
    """Why this method cannot answer for an instance, if it cannot."""
    if not applies_to(type(instance)):
        return f"it has no closed forms for the model {instance.model}"
    if instance.has_formulas:
        return "its closed forms do not hold under constraints or added costs"
    return form.refusal(instance) if (form := FORMS.get(type(instance))) else None


def solve_batch(instances: Sequence[Model], time_limit: float) -> list[tuple[Policy, float]]:
    """The best policy and a lower bound for each of some feasible instances of one model."""
    if (form := FORMS.get(type(instances[0]))) is not None:
        return cheapest_lots(form, instances, time.monotonic() + time_limit)
    return [cheapest_schedule(p) for p in instances if isinstance(p, ScheduleModel)]
