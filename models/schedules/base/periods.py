"""Models over a horizon of periods, whose parameters may vary from one period to the next."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from ...core.base import Model
from ...core.fields import option
from ...core.tolerances import SLACK


@dataclass(frozen=True, eq=False)
class Periods:
    """Named arrays with one value per period."""

    arrays: dict[str, np.ndarray]

    def __post_init__(self) -> None:
        for array in self.arrays.values():
            array.flags.writeable = False  # A heuristic must not change what prices it.

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]


class PeriodModel(Model):
    """Subclasses give `planned_demand`. Their instances may take their data from a table."""

    per_period: ClassVar[tuple[str, ...]] = ()
    """The parameters that are a number or one value per period."""

    period_labels: tuple[str, ...] | None = option(
        "", "a name for each period, such as its date", None, default=None
    )

    @abstractmethod
    def planned_demand(self) -> np.ndarray:
        """What must be made for each period."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        self._check_demand()
        for name in (*self.per_period, "period_labels"):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != self.horizon:
                raise ValueError(
                    f"{name} has {len(value)} values for {self.horizon} periods; "
                    f"give {'one number, or ' * (name in self.per_period)}one value per period"
                )
        return self

    def _check_demand(self) -> None:
        """Refuse parameters from which `planned_demand` cannot be worked out."""

    @cached_property
    def horizon(self) -> int:
        return len(self.planned_demand())

    @cached_property
    def periods(self) -> Periods:
        """The planned `demand`, and every per-period parameter, as arrays. None becomes ∞."""
        values = {name: getattr(self, name) for name in self.per_period}
        arrays = {k: np.full(self.horizon, np.inf if v is None else v) for k, v in values.items()}
        return Periods(arrays | {"demand": self.planned_demand()})

    def period_name(self, t: int) -> str:
        """How a message names a period, which is counted from 0 here."""
        return f"period {t + 1}" + (f" ({self.period_labels[t]})" if self.period_labels else "")


def hold_plan(
    lots: Any, values: Iterable[tuple[Any, float]], size: float, edits: Any, afresh: bool = False
) -> None:
    """Fix the variables of `lots`, which are the policy, and start the others at their `values`.

    If the model holds these lots already, its other values may be a search's for changed rows. So
    unless `afresh`, they are only rid of noise, which is judged beside `size`.
    """

    def is_near(variable: Any, value: float) -> bool:
        return variable.value is not None and abs(variable.value - value) <= SLACK * size

    others = []
    for variable, value in values:
        if variable.parent_component() is lots:
            afresh = afresh or not is_near(variable, value)
            edits.fix(variable, value)
        elif not variable.fixed:
            others.append((variable, value))
    for each, value in others:
        if afresh or each.value is None or (each.is_continuous() and is_near(each, value)):
            each.set_value(value, skip_validation=True)
