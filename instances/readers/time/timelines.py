"""Where each of a table's period labels lies in time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate, groupby, pairwise

from ..cells.dates import PARTS, ordinal
from ..notices import warn, withheld


@dataclass(frozen=True)
class Timeline:
    """Labels that are only text: the rows keep their order."""

    labels: frozenset[str]
    """Those that name periods; a total's label, for one, does not."""
    unit: str | None = None
    """The length of a period, if it is known to be one day, week, month, quarter or year."""
    step: str = ""
    """The length of a period that has no such unit, such as "2 weeks"."""
    moments: dict[str, datetime] = field(default_factory=dict)
    """Each label's date, if the labels are dates."""

    def positions(self, labels: Sequence[str]) -> list[int]:
        """Where each of a series' rows lies, in steps. Rows may share a position or skip some."""
        return list(range(len(labels)))

    def label_at(self, position: int) -> str:
        """A label for a period that has no row."""
        return str(position + 1)

    def shown(self, label: str) -> str:
        return label

    def horizon(self, runs: Iterable[Sequence[str]]) -> range:
        """The positions that some series cover together; none, if theirs cannot be compared."""
        return range(0)


@dataclass(frozen=True, kw_only=True)
class Fixed(Timeline):
    """Dates and numbers, whose place in time does not depend on the order of the rows."""

    places: dict[str, int]
    namer: Callable[[int], str] = str
    rewritten: dict[str, str] = field(default_factory=dict)
    is_dated: bool = True

    @property
    def missing(self) -> int:
        taken = set(self.places.values())
        return max(taken) - min(taken) + 1 - len(taken)

    def horizon(self, runs: Iterable[Sequence[str]]) -> range:
        taken = {self.places[label] for run in runs for label in run}
        return range(min(taken, default=0), max(taken, default=-1) + 1)

    def positions(self, labels: Sequence[str]) -> list[int]:
        return [self.places[label] for label in labels]

    def label_at(self, position: int) -> str:
        return self.namer(position)

    def shown(self, label: str) -> str:
        return self.rewritten.get(label, label)


@dataclass(frozen=True, kw_only=True)
class Cyclic(Timeline):
    """Months, weeks or days without a year: the rows show where a new lap begins."""

    numbers: dict[str, int]
    lap: int
    namer: Callable[[int], str]

    def positions(self, labels: Sequence[str]) -> list[int]:
        numbers = [self.numbers[label] for label in labels]
        ahead = [(after - before) % self.lap for before, after in pairwise(numbers)]
        back = [-step % self.lap for step in ahead]
        if numbers == sorted(numbers):
            return numbers
        if 2 * max(ahead) < self.lap:
            return list(accumulate(ahead, initial=numbers[0]))
        if 2 * max(back) < self.lap or numbers == sorted(numbers, reverse=True):
            warn(f"the periods run back from {labels[0]} to {labels[-1]}, so they are reversed")
            return list(accumulate((-step for step in back), initial=numbers[0]))
        if len(set(numbers)) < len(list(groupby(numbers))):
            warn("the periods repeat and have no year, so the rows keep their order; check it")
            return list(accumulate(ahead, initial=numbers[0]))
        ring = sorted(set(numbers))
        first = max(pairwise([ring[-1] - self.lap, *ring]), key=lambda p: p[1] - p[0])[1]
        warn(f"the periods are not in order, so they are sorted from {self.label_at(first)} on")
        return [first + (number - first) % self.lap for number in numbers]

    def label_at(self, position: int) -> str:
        return self.namer((position - 1) % self.lap + 1)

    def horizon(self, runs: Iterable[Sequence[str]]) -> range:
        """If a series passes the end of a lap, the horizon begins with such a one."""
        with withheld():
            spans = [
                ((min(p) - 1) % self.lap + 1, max(p) - min(p)) for p in map(self.positions, runs)
            ]
        start = min([each for each in spans if sum(each) > self.lap] or spans)[0]
        return range(start, start + max((at - start) % self.lap + n for at, n in spans) + 1)


@dataclass(frozen=True)
class Nested(Timeline):
    """Labels in several parts, such as week and day, that do not make a date."""

    def positions(self, labels: Sequence[str]) -> list[int]:
        keys = [[ordinal(part) or 0 for part in label.split(PARTS)] for label in labels]
        if keys == sorted(keys) or keys == sorted(keys, reverse=True) or min(keys)[0] > 1800:
            ranks = {key: i for i, key in enumerate(sorted({*map(tuple, keys)}))}
            return [ranks[tuple(key)] for key in keys]
        warn("the periods have no year, so the rows keep their order; check it")
        return super().positions(labels)
