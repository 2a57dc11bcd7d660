"""What --plan does: it keeps each schedule's best answer, and writes them as one sheet."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from lotproof.instances.readers.notices import counted, listed
from lotproof.models import Model, PeriodModel
from lotproof.models.core.errors import InputError
from lotproof.studies.bench.sources import Entry
from lotproof.views.plans import has_orders, plans_by_item, plans_of
from lotproof.views.sheets import check_plan, write_plans

from . import terminal


class PlanSheet:
    """Instances are known by their position in the run."""

    def __init__(self, path: Path) -> None:
        check_plan(path)
        self._path = path
        self._instances: dict[int, PeriodModel] = {}
        self._policies: dict[int, Mapping[str, Any]] = {}
        self._names: list[str] = []

    def expect(self, name: str, instance: Model | InputError) -> None:
        if isinstance(instance, PeriodModel):
            self._instances[len(self._names)] = instance
        elif isinstance(instance, Model):
            raise InputError(
                f"--plan is for models with periods, and {name} is {instance.model}; leave it "
                "out, or give `lotproof bench` --out FILE.csv for a sheet of lot sizes"
            )
        self._names.append(name)

    def expecting(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            self.expect(entry.name, entry.content)
            yield entry

    def add(self, position: int, results: Iterable[Mapping[str, Any]]) -> None:
        """A proved optimum, or else the cheapest answer."""
        if answers := [each for each in results if has_orders(each["policy"])]:
            best = min(answers, key=lambda each: (each["status"] != "optimal", each["cost"]))
            self._policies[position] = best["policy"]

    def write(self) -> None:
        if lacking := [name for i, name in enumerate(self._names) if i not in self._policies]:
            terminal.note(f"There is no plan for {listed(lacking)}.")
        if not self._policies:
            return
        found = sorted(self._policies.items())
        plans = (plan for i, policy in found for plan in plans_of(self._instances[i], policy))
        has_lead_time = any(getattr(each, "lead_time", 0) for each in self._instances.values())
        write_plans(self._path, plans, has_lead_time)
        count = sum(len(plans_by_item(policy)) or 1 for _, policy in found)
        terminal.note(f"Wrote the plan for {counted(count, 'item')} to {self._path}.")
