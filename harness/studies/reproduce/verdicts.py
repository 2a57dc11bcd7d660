"""Sets each printed value beside the computed one, and gives the verdict."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from lotproof.instances.papers import PAPERS, Paper, Printed, read_paper
from lotproof.models.core.errors import InputError, unknown

MATCHES, WITH_SLIP, NOT_REPRODUCIBLE = "matches", "matches with slip", "not reproducible"


@dataclass(frozen=True)
class Check:
    printed: Printed
    computed: Any
    with_slip: Any
    verdict: str

    @property
    def quantity(self) -> str:
        return ", ".join(filter(None, (self.printed.row, self.printed.column)))

    @property
    def expected(self) -> bool:
        """False for a mismatch that the data file does not account for."""
        return self.verdict != NOT_REPRODUCIBLE or self.printed.tried is not None

    def to_dict(self) -> dict[str, Any]:
        printed = self.printed
        return {
            "table": printed.table,
            "quantity": self.quantity,
            "printed": printed.value,
            "computed": self.computed,
            "with_slip": self.with_slip,
            "tolerance": printed.tolerance,
            "tolerance_cause": printed.cause or "the printed precision",
            "verdict": self.verdict,
            "slip": None if self.with_slip is None else printed.slip,
            "tried": printed.tried if self.verdict == NOT_REPRODUCIBLE else None,
            "expected": self.expected,
        }


@dataclass(frozen=True)
class Report:
    paper: Paper
    checks: list[Check]
    studies: dict[str, list[dict[str, Any]]]
    """Computed tables for which the paper prints no values, by title."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "paper": self.paper.name,
            "citation": self.paper.citation,
            "checks": [check.to_dict() for check in self.checks],
            "slips": self.paper.slips,
            "studies": self.studies,
            "notes": self.paper.notes,
        }


def check_papers(wanted: str | None) -> list[Report]:
    """All the papers, or the one whose first author begins `wanted`."""
    names = [name for name in PAPERS if wanted is None or wanted.lower().startswith(name)]
    if not names:
        raise InputError(unknown("paper", wanted, PAPERS))
    return [check_paper(read_paper(name)) for name in names]


def check_paper(paper: Paper) -> Report:
    module = import_module(f"{__package__}.{paper.name}")
    tables = cache(lambda slip: module.tables(paper, slip))

    def check(printed: Printed) -> Check:
        def value(slip: str | None) -> Any:
            found = tables(slip)[printed.table][printed.row][printed.place]
            return found.item() if hasattr(found, "item") else found

        if printed.agrees(computed := value(None)):
            return Check(printed, computed, None, MATCHES)
        slipped = value(printed.slip) if printed.slip else None
        explained = slipped is not None and printed.agrees(slipped)
        return Check(printed, computed, slipped, WITH_SLIP if explained else NOT_REPRODUCIBLE)

    studies = module.studies() if hasattr(module, "studies") else {}
    return Report(paper, [check(printed) for printed in paper.values], studies)
