"""Decides what is left to run, keeps the workers busy, and yields rows as they finish."""

import statistics
import uuid
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from lotproof.models import Model, ScheduleModel
from lotproof.models.core.errors import InputError
from lotproof.solvers.heuristics import EXACT_METHODS, heuristics_of
from lotproof.solving.methods import Method
from lotproof.solving.result import Result, with_excess
from lotproof.solving.settings import Settings
from lotproof.solving.user_code import UserFile
from lotproof.solving.version import __version__

from . import jobs
from .journal import Journal, Row
from .sources import Entry, digest

_BATCH = 250


class Interrupted(Exception):
    """The workers are gone. What has finished is saved."""


@dataclass(frozen=True)
class Plan:
    methods: tuple[Method, ...] = ()
    """Besides the reference. Empty means each model's heuristics."""
    reference: str | None = None
    settings: Settings = Settings()  # noqa: RUF009 (it is frozen)
    plugins: tuple[UserFile, ...] = ()

    def for_instance(self, instance: Model) -> list[Method]:
        """The method that gives the optimum, then the others."""
        asked = [name for name in EXACT_METHODS if Method(name) in self.methods]
        first = Method(self.reference or next(iter(asked), "exact"))
        others = self.methods or map(Method, heuristics_of(type(instance)))
        chosen = [first if first.applies_to(instance) else Method("exact"), *others]
        return [method for method in dict.fromkeys(chosen) if method.applies_to(instance)]


@dataclass
class _Case:
    """An instance on its way through its methods."""

    entry: Entry
    position: int
    digest: str
    methods: list[Method]
    optimum: Row | None = None

    @cached_property
    def features(self) -> dict[str, float]:
        return features(content) if isinstance(content := self.entry.content, Model) else {}


_Task = tuple[list[_Case], int]
"""Some cases, and the place of a method in each one's list."""


class Run:
    def __init__(self, plan: Plan, journal: Journal | None) -> None:
        self.plan, self.journal, self.resumed = plan, journal, 0
        self._id = uuid.uuid4().hex
        self._ready: deque[_Task] = deque()
        self._batch: list[_Case] = []
        self._copies: Counter[int] = Counter()

    def rows(
        self, entries: Iterable[Entry], executor: Executor, width: int
    ) -> Generator[tuple[int, Row], None, None]:
        """Every row of the benchmark with its instance's position, those already saved included."""
        running: dict[Future, _Task] = {}
        waiting = enumerate(entries)
        try:
            while True:
                while len(running) < 2 * width:
                    if self._ready:
                        task = self._ready.popleft()
                        running[executor.submit(jobs.attempt, self._job(*task))] = task
                    elif (following := next(waiting, None)) is not None:
                        yield from self._open(*following)
                    elif self._batch:
                        self._flush()
                    else:
                        break
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield from self._collect(future, *running.pop(future))
        finally:
            jobs.stop(self._id)

    def _open(self, position: int, entry: Entry) -> Iterator[tuple[int, Row]]:
        content = entry.content
        if isinstance(content, InputError):
            case = _Case(
                entry, position, digest(str(content)), [Method(self.plan.reference or "exact")]
            )
            names: dict[str, Any] = {
                "instance": entry.name,
                "model": "unknown",
                "method": case.methods[0].name,
            }
            failure = Result(**names, status="failed", warnings=str(content).splitlines())
            yield position, self._saved(case, 0) or self._save(case, 0, failure, jobs.versions())
            return
        # Identical instances are told apart by their order, so that each keeps a row of its own.
        self._copies[short := hash(identity := digest(content.to_dict()))] += 1
        methods = self.plan.for_instance(content)
        case = _Case(entry, position, digest(identity, self._copies[short]), methods)
        if row := self._saved(case, 0):
            yield from self._follow(case, row)
        elif methods[0].name == "reduced" and not isinstance(content, ScheduleModel):
            self._batch.append(case)
            if len(self._batch) == _BATCH:
                self._flush()
        else:
            self._ready.append(([case], 0))

    def _flush(self) -> None:
        self._ready.append((self._batch, 0))
        self._batch = []

    def _follow(self, case: _Case, optimum: Row) -> Iterator[tuple[int, Row]]:
        """With the optimum known, the other methods can run."""
        case.optimum = optimum
        yield case.position, optimum
        for place in range(1, len(case.methods)):
            if row := self._saved(case, place):
                yield case.position, row
            else:
                self._ready.append(([case], place))

    def _collect(self, future: Future, cases: list[_Case], place: int) -> Iterator[tuple[int, Row]]:
        try:
            answers = future.result()
        except Exception as error:
            raise Interrupted(f"the workers were lost ({error!r})") from error
        for case, (result, versions) in zip(cases, answers, strict=True):
            row = self._save(case, place, result, versions)
            yield from [(case.position, row)] if place else self._follow(case, row)

    def _job(self, cases: list[_Case], place: int) -> jobs.Job:
        data = [c.entry.content.to_dict() for c in cases if isinstance(c.entry.content, Model)]
        return jobs.Job(
            self._id, data, cases[0].methods[place], self.plan.settings, self.plan.plugins
        )

    def _settings(self, case: _Case, place: int) -> dict[str, Any]:
        files = filter(None, (*self.plan.plugins, case.methods[place].file))
        code = {file.path.name: file.digest for file in files}
        return asdict(self.plan.settings) | {"reference": case.methods[0].name, "code": code}

    def _key(self, case: _Case, place: int) -> str:
        return digest(
            __version__, case.digest, case.methods[place].name, self._settings(case, place)
        )

    def _saved(self, case: _Case, place: int) -> Row | None:
        row = self.journal.finished(self._key(case, place)) if self.journal else None
        self.resumed += row is not None
        return row

    def _save(self, case: _Case, place: int, result: Result, versions: dict[str, str]) -> Row:
        optimum = case.optimum or result.to_dict()
        row = with_excess(result, optimum["cost"], optimum["status"] == "optimal").to_dict() | {
            "source": case.entry.source,
            "features": case.features,
            "settings": self._settings(case, place),
            "versions": versions,
            "position": case.position,
            "origin": case.entry.origin,
            "digest": case.digest,
            "key": self._key(case, place),
        }
        if self.journal:
            self.journal.append(row)
        return row


def features(instance: Model) -> dict[str, float]:
    """The instance as a few numbers, for plotting excess against."""
    found = {}
    for name, value in instance:
        if isinstance(value, (int, float)) and not isinstance(value, bool):
            found[name] = value
        elif isinstance(value, tuple) and value and isinstance(value[0], float):
            found[f"mean {name}"] = mean = statistics.fmean(value)
            if mean > 0:
                variance = statistics.fmean((each - mean) ** 2 for each in value)
                found[f"CV of {name}"] = variance**0.5 / mean
    if isinstance(instance, ScheduleModel):
        found["horizon"] = instance.horizon
        found["idle share"] = float((instance.periods["demand"] == 0).mean())
    return found
