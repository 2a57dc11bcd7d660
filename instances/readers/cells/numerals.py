"""Numbers as people type them in tables: 2132.34, 2.132,34, 52 500, Rp 3.503,-, 20%."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from lotproof.models.core.errors import InputError

_CURRENCY = r"(?:[$€£¥₹]|rp\.?|idr|usd|eur)"
_DRESSED = re.compile(rf"([-+]?)\s*{_CURRENCY}?\s*(.*?)\s*(?:{_CURRENCY}|(%))?", re.IGNORECASE)
_DASH = re.compile(rf"{_CURRENCY}?\s*[-–—−]\s*{_CURRENCY}?", re.IGNORECASE)
_POINT_ONLY = re.compile(r"0\.\d+|\d+\.(?:\d\d?|\d{4,})")
_LIST = re.compile(r"\[[\d\s.,]*+\]")
UNCALCULATED = "a formula with no saved value; open the workbook and save it again"
NO_VALUE = (None, "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL")
_SIGNS = str.maketrans("−－’．，％", "--'.,%")
_EXAMPLES = {"point": "1,234.5", "comma": "1.234,5"}


class Percentage(float):
    """A workbook's number that is shown with a per cent sign."""


class Money(float):
    """A workbook's number that is shown with a currency."""


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<s>[{separator} '_])\d{{3}}(?:(?P=s)\d{{3}})*"
    fraction = rf"(?:{mark}(?P<fraction>\d*))?(?P<power>e[-+]?\d{{1,3}})?"
    return re.compile(rf"(?P<sign>[-+]?)(?=.?\d)(?P<whole>{grouped}|\d*){fraction}", re.IGNORECASE)


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of a text under each convention in which it is a number."""
    text = re.sub(r"\s", " ", text).translate(_SIGNS).removeprefix("'")
    if len(text) > 60:
        return {}
    text = re.sub(r"(?<=\d)([.,]) ?[-–]{1,2}$", r"\g<1>00", text)  # 150.000,- has no cents.
    text = re.sub(r"^\((.*\d.*)\)$", r"-\1", text)  # Accounts put negative amounts in brackets.
    text = re.sub(r"^([^-+]*\d)-$", r"-\1", text)  # SAP puts the sign last.
    if not (dressed := _DRESSED.fullmatch(text)):
        return {}
    values = {}
    for convention, pattern in _PATTERNS.items():
        found = pattern.fullmatch(dressed[1] + dressed[2])
        if found and not (found["s"] and found["power"]):
            whole = re.sub(r"\D", "", found["whole"]) or "0"
            digits = f"{found['sign']}{whole}.{found['fraction'] or 0}{found['power'] or ''}"
            values[convention] = float(Decimal(digits) / 100 if dressed[3] else digits)
    return values


def convention_of(cells: Iterable[tuple[str, str]], unused: Iterable[tuple[str, str]] = ()) -> str:
    """Which decimal mark a table uses, from its cells (each a place and a text).

    A cell that is a number in only one convention settles it for the whole table. If there is none,
    amounts of money may settle it, even among the `unused` cells. Rupiah have no fractions.
    """
    evidence: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for place, text in cells:
        if "." not in text and "," not in text:
            continue
        if "point" in evidence and _POINT_ONLY.fullmatch(text):
            continue
        values = readings(text)
        if len(values) == 1:
            evidence.setdefault(next(iter(values)), f'{place} has "{text}"')
        elif len(set(values.values())) == 2 and len(doubts) < 10:
            meanings = " or ".join(f"{value:.12g}" for value in values.values())
            doubts[f'{place}: "{text}" could be {meanings}'] = text
    cure = 'give --decimal point or --decimal comma (in an instance file, decimal = "comma")'
    if len(evidence) == 2:
        raise InputError(
            f"the decimal mark is not the same throughout: {' but '.join(evidence.values())}; "
            f"retype one of them, or {cure}"
        )
    if doubts and not evidence:
        texts = filter(is_money, {*doubts.values(), *(text for _, text in unused)})
        sure = (
            v for text in texts if len(v := readings(text)) == 1 or re.search("(?i)rp|idr", text)
        )
        if (
            len(
                marks := {
                    max(v, key=lambda mark: abs(v[mark]))
                    for v in sure
                    if len(v) == len({*v.values()})
                }
            )
            == 1
        ):
            return marks.pop()
        raise InputError("\n".join([*doubts, f"nothing in the file settles which; {cure}"]))
    return next(iter(evidence), "point")


def parse_number(cell: Any, convention: str) -> float:
    """The number in a cell. A dash is zero."""
    if not isinstance(cell, str):
        if isinstance(cell, bool) or not isinstance(cell, (int, float)):
            raise InputError(f'"{cell}" is not a number; format the cell as one, and retype it')
        return float(cell)
    digits = cell.replace(".", "", 1) if convention == "point" else cell
    if digits.isdecimal() and len(digits) < 60:
        return float(cell)
    if convention in (values := readings(cell)):
        return values[convention]
    if is_dash(cell):
        return 0.0
    if cell == UNCALCULATED:
        raise InputError(UNCALCULATED)
    raise InputError(f'"{cell[:40]}" is not a number; write it like {_EXAMPLES[convention]}')


def number_or_none(cell: Any, convention: str) -> float | None:
    try:
        return None if cell is None else parse_number(cell, convention)
    except InputError:
        return None


def is_number(cell: Any) -> bool:
    """Whether a cell is a number in either convention."""
    if isinstance(cell, str):
        return cell.isdecimal() or bool(readings(cell))
    return isinstance(cell, (int, float)) and not isinstance(cell, bool)


def is_dash(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DASH.fullmatch(cell))


def is_percentage(cell: Any) -> bool:
    return cell.endswith("%") if isinstance(cell, str) else isinstance(cell, Percentage)


def is_money(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Money)
    return not cell.isdecimal() and bool(re.search(f"(?i){_CURRENCY}", cell) and readings(cell))


def list_doubt(text: str) -> str | None:
    """What to say of a list like [1,200, 950], in which some commas seem to group digits."""
    for found in _LIST.finditer(text):
        tight = re.findall(r"(?<=\d),(\d+)", found[0])
        grouped = re.search(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})+\b", found[0])
        if grouped and re.search(r", +\d", found[0]) and all(len(part) == 3 for part in tight):
            return (
                f"in a list, {grouped[0][:40]} counts as separate values; "
                f"if it is one, write {grouped[0][:40].replace(',', '')}"
            )
    return None
