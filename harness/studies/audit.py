"""All that a referee asks of a paper's model, put together from the other studies."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lotproof.instances.policy_tables import PrintedCase
from lotproof.models import Formulas, LotModel, Model
from lotproof.models.core.errors import InputError
from lotproof.solving.optima import solve_exact
from lotproof.solving.result import Result, unanswered
from lotproof.solving.running import compared_with
from lotproof.solving.settings import Settings

from .convexity import Convexity, check_names, convexity
from .printed_tables import CheckedCase, check_table

CHANGES = (-0.5, -0.25, 0.25, 0.5)
_CONVEXITY_SECONDS = 15.0


@dataclass(frozen=True)
class Varied:
    """One row of the sensitivity table."""

    parameter: str
    change: float
    value: float
    result: Result

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {
            "varied": {self.parameter: self.value},
            "change": self.change,
        }


@dataclass(frozen=True)
class Audit:
    instance: LotModel
    settings: Settings
    optimum: Result
    certificate: str | None
    rules: list[Result]
    printed: list[CheckedCase]
    convexity: Convexity | None
    sensitivity: list[Varied]

    @property
    def assumptions(self) -> list[str]:
        """A model that is stated in its file has them among its remarks already."""
        if self.certificate is None or (
            isinstance(self.instance, Formulas) and self.optimum.policy
        ):
            return []
        return json.loads(self.certificate)["assumptions"]

    def to_dict(self) -> dict[str, Any]:
        return {
            "optimum": self.optimum.to_dict(),
            "rules": [result.to_dict() for result in self.rules],
            "printed": [row.to_dict() for row in self.printed],
            "convexity": self.convexity and asdict(self.convexity),
            "sensitivity": [row.to_dict() for row in self.sensitivity],
        }


class Auditor:
    """Checks what it is given at once, so that no mistake comes to light after a long wait."""

    def __init__(
        self, p: Model, cases: Sequence[PrintedCase], convex_in: Sequence[str], settings: Settings
    ) -> None:
        if not isinstance(p, LotModel):
            raise InputError(
                f"{p.name}: audit takes one model with numeric decisions, and {p.model} is not "
                "one; use compare, evaluate and sweep"
            )
        try:
            self._convex_in = check_names(p, convex_in) if convex_in else []
        except InputError as error:
            raise error.at("--convex-in") from None
        self._p, self._cases, self._settings = p, cases, settings
        self.steps = 1 + len(cases) + bool(convex_in) + len(CHANGES) * len(parameters_of(p))

    def run(self, tick: Callable[[], None], table: Path | None) -> Audit:
        """`tick` is called after each step. `table` is the file that the cases came from."""
        p, settings = self._p, self._settings
        try:
            printed = check_table(self._cases, settings, tick)
        except InputError as error:
            raise error.at(table) from None
        with TemporaryDirectory() as folder:
            file = Path(folder, "certificate.json")
            optimum = solve_exact(p, replace(settings, verify=True, certificate=file))
            certificate = file.read_text(encoding="utf-8") if file.exists() else None
        optimum, *rules = compared_with(p, replace(optimum, trace=[]), settings)
        tick()
        claim = None
        if self._convex_in:
            seconds = min(settings.time_limit, _CONVEXITY_SECONDS)
            claim = convexity(p, self._convex_in, optimum.policy or None, seconds)
            tick()
        sensitivity = []
        for name, value in parameters_of(p).items():
            for change in CHANGES:
                new = float(f"{value * (1 + change):.15g}")
                sensitivity.append(Varied(name, change, new, _solved(p, {name: new}, settings)))
                tick()
        return Audit(p, settings, optimum, certificate, rules, printed, claim, sensitivity)


def parameters_of(p: LotModel) -> dict[str, float]:
    """The amounts that a sensitivity table varies: not the counts, and not those that are 0."""
    constants = p.table("constants")
    if isinstance(p, Formulas):
        found = dict(constants)
    else:
        found = p.parameters | {f"constants.{name}": value for name, value in constants.items()}
    return {name: value for name, value in found.items() if isinstance(value, float) and value}


def _solved(p: LotModel, changes: dict[str, float], settings: Settings) -> Result:
    if isinstance(p, Formulas):
        changes = {f"constants.{name}": value for name, value in changes.items()}
    try:
        return replace(solve_exact(p.replace(**changes), settings), trace=[])
    except InputError as error:
        return unanswered(p, "exact", "failed", f"This case is not valid: {error}.")
