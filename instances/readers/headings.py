"""What a heading stands for, and which row of a table holds the headings."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from lotproof.models.core.synonyms import meaning

from .dates import is_year, kind_of, label_of, ordinal
from .label_kinds import common_kind
from .numerals import is_dash, is_number

Row = list[Any]
"""The cells of a row, with None for an empty one, and none of those at the end."""
TIMES = ("date", "period", "year", "quarter", "month", "week", "day")
_ROLES = {
    "date": "date dates datetime timestamp time ds dt datum tanggal tgl waktu",
    "period": "period periods periode t bucket timeperiod yearmonth yearweek yyyymm monthyear",
    "year": "year years yr fy fiscalyear tahun thn",
    "quarter": "quarter qtr triwulan kuartal",
    "month": "month months mnth bulan bln",
    "week": "week weeks wk weekofyear minggu pekan",
    "day": "day days weekday dayofweek dayofmonth hari",
    "item": "item items sku skus product products material part article stock unique series upc"
    " barang produk bahan bahanbaku",
    "name": "name nama",
    "place": "store shop warehouse location site branch outlet plant depot center centre agency"
    " dept department family category brand gudang toko cabang lokasi",
    "remark": "description remark remarks comment comments customer client invoice shift hour"
    " keterangan catatan deskripsi pelanggan",
    "index": "no nomor id index row rownames unnamed",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_CODE = {"id", "code", "no", "nr", "nbr", "num", "number", "kode", "nomor", "ke", "jenis", "0"}
_NAME = {"name", "nama"}
_DEMAND_WORDS = (
    {"demand", "permintaan", "kebutuhan", "requirement", "requirements"},
    {"quantity", "qty", "units", "sold", "volume", "kuantitas", "terjual", "jumlah", "jml"},
    {"sales", "orders", "usage", "consumption", "forecast", "shipments", "penjualan", "pemakaian"},
    {"y", "value", "count", "cnt"},
)
_NOT_DEMAND = {
    *("price", "cost", "revenue", "amount", "sd", "std", "stock", "inventory", "hand", "date"),
    *("returned", "cumulative", "harga", "biaya", "stok", "kumulatif", "id", "rep", "channel"),
}
_TIME_UNITS = {
    "hour": "hours? hourly jam",
    "day": "days? daily hari harian",
    "week": "weeks? weekly wks? minggu mingguan",
    "month": "months? monthly mo bulan bulanan bln",
    "quarter": "quarters? quarterly triwulan",
    "year": "years? yearly annual annually annum yrs? tahun tahunan thn",
}
_UNIT = {unit: re.compile(words.replace(" ", "|")) for unit, words in _TIME_UNITS.items()}
_FILLERS = {"per", "in", "a", "unit", "units", "period", "periode", "pcs", "kg", "rp", "usd", "eur"}
QUANTITY_UNITS = {
    word: words.split()[0]
    for words in (
        *("kg kilogram kilograms", "g gram grams", "ton tons tonne tonnes", "lb lbs", "kuintal"),
        *("litre litres liter liters", "ml", "pcs pc piece pieces buah", "dozen lusin"),
        *("box boxes carton cartons karton dus", "pallet pallets palet"),
    )
    for word in words.split()
}
"""Each word for a unit of quantity, and the unit's usual name."""
SCALE = re.compile(
    r"(?<![^\W_])(?:thousands?|millions?|billions?|ribu(?:an)?|juta(?:an)?|mil[iy]ar|rb|jt|mio"
    r"|(?<![\d.,])(?:x ?1[.,]?)?000s?|(?<=[($€£])k(?=\))|(?<=[$€£])m)(?![^\W_])",
    re.IGNORECASE,
)
_IN_UNITS = {*_FILLERS, *QUANTITY_UNITS, "order", "setup", "pesan", "pesanan", "idr"}
_DOTTED = re.compile(
    r"(constants|constraints|added_costs|parameters)\s*\.\s*(\S+?)(\s*[(\[].*)?", re.IGNORECASE
)


class Header(NamedTuple):
    score: tuple[int, bool, int]
    """How many headings are known, whether numbers follow, and how many headings there are."""
    top: int
    """The row's index."""


def words_of(heading: Any) -> list[str]:
    """A heading's words in lower case, without a unit in brackets."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", label_of(heading)[:200])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def is_note(heading: Any) -> bool:
    return "".join(words_of(heading)).startswith("note")


def parameter_of(heading: Any, names: Collection[str]) -> str | None:
    """The name that a heading stands for, in any case or spacing, and with or without a unit."""
    if dotted := _DOTTED.fullmatch(label_of(heading)[:200]):
        return f"{dotted[1].lower()}.{dotted[2]}"
    words = words_of(heading)
    if not words or is_number(heading):
        return None
    bare = [word for word in words if not any(unit.fullmatch(word) for unit in _UNIT.values())]
    while bare and bare[-1] in _FILLERS:
        bare.pop()
    return meaning(" ".join(words), names) or meaning(" ".join(bare), names)


def time_unit_in(text: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).lower())
    return next((unit for word in words for unit in _UNIT if _UNIT[unit].fullmatch(word)), None)


def are_units(row: Row, header: Row) -> bool:
    """Whether a row has only cells such as "units/year", "(kg)" or "$", or a dash for no unit."""
    is_labelled = bool(role_of(header[0]))
    if not 0 < len(row) <= len(header) or (is_labelled and row[0] not in (None, "-")):
        return False
    return all(
        is_labelled
        if is_dash(text)
        else not any(map(str.isdecimal, text))
        and all(word in _IN_UNITS or time_unit_in(word) for word in words_of(text))
        for text in (_unscaled(label_of(cell)) for cell in row)
    )


def _unscaled(text: str) -> str:
    return text if text.isdecimal() else SCALE.sub("", text[:200])


@lru_cache(maxsize=1 << 12)
def role_of(heading: Any) -> str | None:
    """One of TIMES, or "item", "name", "place", "remark" or "index"."""
    words = words_of(heading)
    if words in (["stock"], ["unique"]) or (kind_of(label_of(heading)) and words != ["minggu"]):
        return None  # "Minggu" is both Sunday and a week.
    if is_symbol(heading):
        return None
    if words in (["code"], ["kode"]):
        return "item"
    whole = re.sub(r"(?<=...)(id|code)$", "", "".join(w for w in words if w not in _CODE | _NAME))
    if role := _ROLE_OF.get(whole or "".join(words[:1])):
        return "name" if role == "item" and _NAME & {*words} else role
    if not 1 < len(words) < 4:
        return None
    if {"date", "tanggal", "tgl"} & {*words} or (words[0] == "week" and len(words) == 2):
        return "date" if demand_rank(heading) is None else None
    if words[0] in ("fiscal", "calendar", "order", "iso") and words[1] in TIMES:
        return words[1]
    return "remark" if _ROLE_OF.get(words[-1]) == "remark" else None


def is_symbol(heading: Any) -> bool:
    """Whether a heading is a textbook's letter for each period's value, as d_t or K(t) is."""
    return bool(re.fullmatch(r"[^\W\d_][_ (\[]\{?[tT]\}?[)\]]?", label_of(heading)[:10]))


def is_code(heading: Any) -> bool:
    return bool(_CODE & {*words_of(heading)[-1:]})


def may_be_demand(heading: Any) -> bool:
    """Whether a heading has no word that rules it out, as "price" does."""
    words = words_of(heading)
    return not (_NOT_DEMAND & {*words} or ("value" in words and len(words) > 1))


def demand_rank(heading: Any) -> int | None:
    """How surely a heading names demand: 0 for "Order demand", 1 for "Qty", 2 for "Sales"."""
    words = {*words_of(heading)} if may_be_demand(heading) else set()
    return next((rank for rank, known in enumerate(_DEMAND_WORDS) if words & known), None)


def is_demand_term(text: str) -> bool:
    """Whether a text has only words for demand, as "Units sold" has and "Sales kit" has not."""
    words = words_of(text)
    return bool(words) and all(any(word in known for known in _DEMAND_WORDS) for word in words)


def periods_in(row: Row) -> dict[int, str]:
    """The headings that are periods, by column, if a row has two or more."""
    labels = {i: _without_measure(label_of(cell)) for i, cell in enumerate(row) if cell is not None}
    kind, fitting = common_kind(label for label in labels.values() if _may_be_period(label))
    chosen = set(fitting)
    periods = {i: label for i, label in labels.items() if label in chosen}
    if len(chosen) < 2:
        return {}
    if kind != "number":
        return periods
    numbers = [ordinal(label) or 0 for label in periods.values()]
    runs = all(
        abs(after - before) == 1 or 1 == after < before for before, after in pairwise(numbers)
    )
    introduced = any(role_of(cell) in (*TIMES, "item", "name") for cell in row[: min(periods)])
    are_dates = all(re.fullmatch(r"(19|20)\d\d[0-5]\d([0-3]\d)?", label) for label in chosen)
    rising = all(before < after for before, after in pairwise(numbers))
    return periods if runs or are_dates or (introduced and rising) else {}


def _may_be_period(label: str) -> bool:
    return kind_of(label) is not None and (kind_of(label) != "number" or ordinal(label) is not None)


def _without_measure(label: str) -> str:
    """ "Jan" for "Sales Jan"."""
    words = re.split(r"[\s_]+", label[:80])
    kept = [word for word in words if len(word) == 1 or not is_demand_term(word)]
    return " ".join(kept) if len(kept) < len(words) else label


def find_header(head: Sequence[Row], names: Collection[str]) -> Header | None:
    """Of the first rows, the one with the most known headings; titles may stand above it."""
    filled = [(i, row) for i, row in enumerate(head) if row]
    best, widest = None, 0
    for (top, row), (_, below) in pairwise([*filled, (0, [])]):
        cells = {label_of(cell) for cell in row if cell is not None}
        values = {cell for cell in cells if is_number(cell) or kind_of(cell) == "date"}
        periods = periods_in(row) if len(cells) > widest else {}
        is_bare = all(kind_of(label) == "number" for label in periods.values())
        if is_bare and best and best.score[2] > 1 and row[0] is not None and not role_of(row[0]):
            periods = {}  # Under other headings, 1, 2, 3 are data.
        if widest > 1 and any(
            is_number(c) and not is_year(c) for c in values - {*periods.values()}
        ):
            periods = {}
        known = len(set(periods.values())) + sum(
            bool(parameter_of(cell, names) or role_of(cell) or demand_rank(cell) is not None)
            for cell in list(cells - values)[:100]
        )
        may_hold_numbers = known > 1 or (role_of(row[0]) in TIMES and len(cells) > 2)
        if values and not periods and not (may_hold_numbers and len(cells) > widest):
            continue
        score = known, any(map(is_number, below[:100])), len(cells)
        if best is None or score > best.score:
            best = Header(score, top)
        if known:
            widest = max(widest, len(cells))
    return best
