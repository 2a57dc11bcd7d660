"""Numbers as people type them in tables: 2132.34, 2.132,34, 52 500, Rp 3.503, 20%."""

import re
from collections.abc import Iterable
from decimal import Decimal

from lotproof.models.core.errors import InputError

_CURRENCY = r"(?:[$€£¥]|rp\.?|idr|usd|eur)"
_DRESSED = re.compile(rf"([-+]?)\s*{_CURRENCY}?\s*(.*?)\s*(?:{_CURRENCY}|(%))?", re.IGNORECASE)
_EXAMPLES = {"point": "1,234.5", "comma": "1.234,5"}


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<s>[{separator} '_])\d{{3}}(?:(?P=s)\d{{3}})*"
    fraction = rf"(?:{mark}(?P<fraction>\d*))?(?P<power>e[-+]?\d{{1,3}})?"
    return re.compile(rf"(?P<sign>[-+]?)(?=.?\d)(?P<whole>{grouped}|\d*){fraction}", re.IGNORECASE)


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of a text under each convention in which it is a number."""
    text = re.sub(r"\s", " ", text).replace("−", "-").replace("’", "'").removeprefix("'")
    if len(text) > 60 or not (dressed := _DRESSED.fullmatch(text)):
        return {}
    values = {}
    for convention, pattern in _PATTERNS.items():
        found = pattern.fullmatch(dressed[1] + dressed[2])
        if found and not (found["s"] and found["power"]):
            whole = re.sub(r"\D", "", found["whole"]) or "0"
            digits = f"{found['sign']}{whole}.{found['fraction'] or 0}{found['power'] or ''}"
            values[convention] = float(Decimal(digits) / 100 if dressed[3] else digits)
    return values


def convention_of(cells: Iterable[tuple[str, str]]) -> str:
    """Which decimal mark a table uses, from its cells (each a place and a text).

    A cell that is a number in only one convention settles it for the whole table.
    """
    evidence: dict[str, str] = {}
    doubts: list[str] = []
    for place, text in cells:
        if "." not in text and "," not in text:
            continue
        values = readings(text)
        if len(values) == 1:
            evidence.setdefault(next(iter(values)), f'{place} has "{text}"')
        elif len(set(values.values())) == 2 and len(doubts) < 10:
            meanings = " or ".join(f"{value:.12g}" for value in values.values())
            doubts.append(f'{place}: "{text}" could be {meanings}')
    cure = 'give --decimal point or --decimal comma (in an instance file, decimal = "comma")'
    if len(evidence) == 2:
        raise InputError(
            f"the decimal mark is not the same throughout: {' but '.join(evidence.values())}; "
            f"retype one of them, or {cure}"
        )
    if doubts and not evidence:
        raise InputError("\n".join([*doubts, f"nothing in the file settles which; {cure}"]))
    return next(iter(evidence), "point")


def parse_number(text: str, convention: str) -> float:
    values = readings(text)
    if convention not in values:
        raise InputError(f'"{text[:40]}" is not a number; write it like {_EXAMPLES[convention]}')
    return values[convention]
