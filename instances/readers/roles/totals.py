"""How a total or an average is told from data: by its label, or by its number."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from ..notices import listed, warn

TOTAL, AVERAGE = "a total", "an average"
_LEVELS = 5
"""How many subtotals a total may reach back over."""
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


@np.errstate(all="ignore")
def totals_among(
    lines: Sequence[Sequence[float | None]],
    suspects: Collection[int],
    groups: Sequence[Hashable] = (),
) -> dict[int, str]:
    """Which of the suspect lines hold a TOTAL or an AVERAGE of two or more ordinary lines.

    Those are the lines just above the suspect, those of its group, or all if it stands at an end.
    """
    if not suspects:
        return {}
    values = np.array(lines, float).reshape(len(lines), -1)  # An empty cell becomes NaN.
    known = ~np.isnan(values)
    known[list(suspects)] = False
    ordinary = np.where(known, values, 0.0)
    # Lines × (sum, count, count of fractions) × columns; running[i] covers the lines before i.
    terms = np.stack([ordinary, known, ordinary != np.floor(ordinary)], axis=1)
    running = np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])
    by_group: dict[Hashable, np.ndarray] = defaultdict(lambda: np.zeros_like(terms[0]))
    for group, term in zip(groups, terms, strict=False):
        by_group[group] += term
    found, starts = {}, [0]
    for i in sorted(suspects):
        scopes = [running[i] - running[start] for start in starts[-_LEVELS:]]
        if not running[i].any() or (running[i] == running[-1]).all():
            scopes.append(running[-1])
        if groups:
            scopes.append(by_group[groups[i]])
        if kinds := {kind for scope in scopes if (kind := _kind(values[i], *scope))}:
            found[i] = TOTAL if TOTAL in kinds else AVERAGE
            starts.append(i + 1)
    return found


def _kind(line: np.ndarray, sums: np.ndarray, counts: np.ndarray, cents: np.ndarray) -> str | None:
    """A line with sums in some columns and means in the others is a total."""
    filled = ~np.isnan(line)
    noise = 1e-9 * np.abs(line)
    last_digit = np.select([line.round() == line, line.round(1) == line], [1, 0.1], 0.01)
    is_sum = np.abs(line - sums) <= noise + (cents > 0) * last_digit / 2
    is_mean = np.abs(line - sums / np.maximum(counts, 1)) <= noise + last_digit / 2
    if not filled.any() or not ((is_sum | is_mean) & (counts > 1))[filled].all():
        return None
    return AVERAGE if is_mean[filled].all() and not is_sum[filled].all() else TOTAL


def subtotals_among(lines: Sequence[Sequence[float | None]]) -> list[int]:
    """The lines that equal, in every column, the sum of several lines just above or below."""
    values = np.nan_to_num(np.array(lines, float), posinf=0, neginf=0).clip(-1e12, 1e12)
    cents = np.rint(100 * values).astype(np.int64)
    running = np.concatenate([np.zeros_like(cents[:1]), cents.cumsum(axis=0)])
    ends = {total.tobytes(): i for i, total in enumerate(running)}
    return [
        i
        for i, line in enumerate(cents)
        if np.count_nonzero(line) > 1
        and (
            ends.get((running[i + 1] + line).tobytes(), i) > i + 2
            or ends.get((running[i] - line).tobytes(), i) < i - 1
        )
    ]


def warn_left_out(places: list[str]) -> None:
    if places:
        warn(f"left out as a total or average: {listed(places)}")
