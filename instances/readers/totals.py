"""How a total or an average is told from data: by its label, or by its number."""

import re
from dataclasses import dataclass

from .notices import listed, warn

_SUM = r"(?:grand |sub ?-?)?(?:totals?|totaal|sum|jumlah|jml)(?: total| keseluruhan| semua)?|ytd"
_STATISTIC = (
    r"averages?|avg|mean|rata[ -]?rata|rata2|rerata|median|min|max|minimum|maximum|maksimum"
    r"|std ?dev|stdev|std|sd|standard deviation|standar deviasi|simpangan baku"
)
_WORD = re.compile(rf"(?<![^\W_])(?:(?P<sum>{_SUM})|{_STATISTIC})(?![^\W\d_])", re.IGNORECASE)


def beside_total(label: object) -> str | None:
    """What a label has besides a word such as "total" or "average"; None if it has no such word."""
    if not isinstance(label, str) or not (found := _WORD.search(label[:80])):
        return None
    return (label[: found.start()] + label[found.end() :]).strip(" :.-_=()")


def says_sum(label: object) -> bool:
    """Whether a label is just a word for a sum."""
    found = _WORD.fullmatch(label.strip(" :.=")) if isinstance(label, str) else None
    return bool(found and found["sum"])


@dataclass
class Tally:
    """The numbers that a total may be the total of."""

    total: float = 0.0
    count: int = 0
    whole: bool = True

    def add(self, value: float | None) -> None:
        if value is not None:
            self.total += value
            self.count += 1
            self.whole = self.whole and float(value).is_integer()

    def has_sum(self, value: float) -> bool:
        slack = 1e-9 * abs(value) if self.whole else _rounding(value)
        return self.count > 1 and abs(value - self.total) <= slack

    def has_mean(self, value: float) -> bool:
        return self.count > 1 and abs(value - self.total / self.count) <= _rounding(value)


def _rounding(value: float) -> float:
    decimals = next((n for n in range(3) if round(value, n) == value), 2)
    return 0.5 * 10**-decimals + 1e-9 * abs(value)


def warn_left_out(places: list[str]) -> None:
    if places:
        warn(f"left out as a total or average: {listed(places)}")
