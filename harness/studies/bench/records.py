"""Turns answers into rows: measured against their instance's reference, and saved."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from lotproof.solving.result import Result

from .index import Row
from .jobs import Answer, Failure, versions
from .journal import Journal, excesses
from .survey import Case

Receiver = Callable[[int, list[Row]], None]
"""Gets each instance's position and rows once it has them all. The reference comes first."""


@dataclass(slots=True, eq=False)
class OpenCase:
    case: Case
    rows: dict[int, Row] = field(default_factory=dict)
    """By the place of the method among the case's slots."""
    unsaved: set[int] = field(default_factory=set)

    @property
    def missing(self) -> list[int]:
        return [place for place in range(len(self.case.slots)) if place not in self.rows]


class Records:
    """A row is saved once its excess is final: when the reference is proved, or all are in."""

    def __init__(self, journal: Journal | None, receive: Receiver) -> None:
        self._journal, self._receive = journal, receive
        self._open: dict[OpenCase, None] = {}
        self._changed: dict[OpenCase, None] = {}
        self.finished = self.resumed = 0

    def open(self, case: Case) -> OpenCase:
        """The case, with the rows that an earlier run has left."""
        opened = OpenCase(case)
        self._open[opened] = None
        for place in range(len(case.slots)):
            if self._journal and (found := self._journal.finished(_key(case, place))):
                self._resume(opened, place, *found)
        if not case.packed and not opened.rows:
            self.add(opened, 0, Failure("", 0.0), versions())
        if opened.rows:
            self._changed[opened] = None
        return opened

    def add(self, opened: OpenCase, place: int, answer: Answer, made_by: dict[str, str]) -> None:
        case, slot = opened.case, opened.case.slots[place]
        if isinstance(answer, Failure):
            answer = Result(
                instance=case.name,
                model=slot.model,
                method=slot.method,
                status="failed",
                warnings=[*filter(None, [answer.reason]), *case.warnings],
                seconds=answer.seconds,
            ).to_dict()
        answer.update(
            source=case.source,
            features=case.features,
            settings=slot.settings,
            versions=made_by,
            position=case.position,
            origin=case.origin,
            digest=case.digest,
            key=_key(case, place),
        )
        self.finished += 1
        opened.rows[place] = answer
        opened.unsaved.add(place)
        self._changed[opened] = None

    def settle(self, at_a_stop: bool = False) -> None:
        """Save the rows that are final, and hand on the instances that are complete.

        At a stop, the rows of an unproved reference are saved too. A later run may supersede them.
        """
        changed, self._changed = list(self._open if at_a_stop else self._changed), {}
        unsaved: list[Row] = []
        complete = []
        for opened in changed:
            rows = [opened.rows[place] for place in sorted(opened.rows)]
            if is_complete := len(rows) == len(opened.case.slots):
                complete.append((opened.case.position, rows))
                del self._open[opened]
            if 0 in opened.rows and (is_complete or at_a_stop or rows[0]["status"] == "optimal"):
                _measure(opened, rows)
                unsaved += (opened.rows[place] for place in sorted(opened.unsaved))
                opened.unsaved.clear()
        if self._journal and unsaved:
            self._journal.append(unsaved)
        for position, rows in complete:
            self._receive(position, rows)

    def _resume(self, opened: OpenCase, place: int, row: Row, is_current: bool) -> None:
        case = opened.case
        opened.rows[place] = row
        self.finished += 1
        self.resumed += 1
        untold = [warning for warning in case.warnings if warning not in row["warnings"]]
        # After a change that has been undone, the row must again be the file's last word.
        if untold or (row["origin"] == case.origin and not is_current):
            row["warnings"] += untold
            opened.unsaved.add(place)


def _measure(opened: OpenCase, rows: list[Row]) -> None:
    """Give the rows their excess. A saved one whose excess changes is to be saved again."""
    is_proved = rows[0]["status"] == "optimal"
    if is_proved and not opened.unsaved:
        return
    for place, row, excess in zip(sorted(opened.rows), rows, excesses(rows), strict=True):
        if place in opened.unsaved:
            row.update(excess)
        elif (
            "status" in excess or not (is_proved and row["excess_proved"])
        ) and row | excess != row:
            row.update(excess)
            opened.unsaved.add(place)


def _key(case: Case, place: int) -> str:
    parts = f"{case.digest} {case.copy} {case.slots[place].digest}"
    return hashlib.sha256(parts.encode()).hexdigest()[:24]
