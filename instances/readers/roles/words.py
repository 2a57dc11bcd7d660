"""What a heading stands for."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import Any

from lotproof.models.core.synonyms import meaning

from ..cells.dates import common_kind, kind_of, label_of, ordinal
from ..cells.numerals import is_number
from ..cells.rows import Row

TIMES = ("date", "period", "year", "quarter", "month", "week", "day")
_ROLES = {
    "date": "date dates datetime timestamp time ds dt datum fecha tanggal tgl waktu",
    "period": "period periods periode t bucket timeperiod yearmonth yearweek yyyymm monthyear",
    "year": "year years yr fy fiscalyear tahun thn",
    "quarter": "quarter qtr triwulan kuartal",
    "month": "month months mnth bulan bln mes mois monat",
    "week": "week weeks wk weekofyear minggu pekan semana semaine woche",
    "day": "day days weekday dayofweek dayofmonth hari",
    "item": "item items sku skus product products material part article stock unique series upc"
    " producto produto produit produkt artikel barang produk bahan bahanbaku",
    "name": "name nama",
    "place": "store shop warehouse location site branch outlet plant depot center centre agency"
    " dept department family category brand gudang toko cabang lokasi",
    "remark": "description remark remarks comment comments keterangan catatan deskripsi"
    " customer client pelanggan invoice shift hour",
    "index": "no nomor id index row rownames rowlabels unnamed",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_CODE = {"id", "code", "key", "no", "nr", "nbr", "num", "number", "0"}
_CODE |= {"kode", "nomor", "nummer", "ke", "jenis"}
_NAME = {"name", "nama"}
_DEMAND_WORDS = [
    set(words.split())
    for words in (
        "demand demanda demande domanda bedarf permintaan kebutuhan requirement requirements",
        "quantity qty units sold volume kuantitas terjual",
        "pcs pieces banyaknya menge anzahl cantidad unidades quantidade quantité aantal",
        "jumlah jml",
        "sales orders usage consumption forecast shipments penjualan pemakaian",
        "issued issues consumed shipped dispatched keluar",
        "y value count cnt",
    )
]
"""The surest first."""
_MAY_BE_MONEY = {"sales", "penjualan", "jumlah", "jml"}
_NOT_DEMAND = {
    word: what
    for what, words in {
        "money": "price cost revenue amount profit turnover harga biaya rp idr usd eur gbp dollars"
        " rupiah omzet pendapatan nilai umsatz preis precio importe",
        "stock": "stock inventory hand stok balance saldo",
        "receipts": "received receipt receipts inbound masuk diterima returned",
        "a code": "id rep channel date",
        "a statistic": "sd std cumulative kumulatif ytd running",
    }.items()
    for word in words.split()
}
_LAST_IN_A_CODE = {*_CODE - {"0"}, "type", "flag", "status", "zip"}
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
        *("box boxes cases carton cartons karton dus", "pallet pallets palet"),
    )
    for word in words.split()
}
"""Each word for a unit of quantity, and the unit's usual name."""
SCALE = re.compile(
    r"(?<![^\W_])(?:thousands?|millions?|billions?|ribu(?:an)?|juta(?:an)?|mil[iy]ar|rb|jt|mio"
    r"|(?<![\d.,])(?:x ?1[.,]?)?000s?|(?<=[($€£])k(?=\))|(?<=[$€£])m)(?![^\W_])",
    re.IGNORECASE,
)
IN_UNITS = {*_FILLERS, *QUANTITY_UNITS, "order", "setup", "pesan", "pesanan", "idr"}
_KNOWN = {*_ROLE_OF, *_NOT_DEMAND, *_LAST_IN_A_CODE, *_NAME, *set().union(*_DEMAND_WORDS)}
_KNOWN |= {"order", "ordered", "each", "unit", "line", "total", "net", "gross", "postal"}
_PIECES = sorted((word for word in _KNOWN if len(word) > 2 or word in ("id", "no")), key=len)
_PIECE = re.compile("|".join(reversed(_PIECES)))
_DOTTED = re.compile(
    r"(constants|constraints|added_costs|parameters)\s*\.\s*(\S+?)(\s*[(\[].*)?", re.IGNORECASE
)


def _bare(heading: Any) -> str:
    return re.sub(r"\(.*?\)|\[.*?\]", " ", label_of(heading)[:200])


def words_of(heading: Any) -> list[str]:
    """A heading's words in lower case, without a unit in brackets. ORDERDATE is two words."""
    words = []
    for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _bare(heading)).lower()):
        pieces = _PIECE.findall(word)
        words += pieces if "".join(pieces) == word else [word]
    return words


def is_same(heading: Any, typed: str) -> bool:
    """Whether the user has typed this heading, in any case and spacing."""
    return label_of(heading).lower().split() == typed.lower().split()


def folded(label: str) -> str:
    """A label without what people vary in typing it: case, spaces and leading zeros."""
    return "".join(label.casefold().split()).lstrip("0")


def key_of(heading: Any) -> str:
    """A heading as a key that needs no quotes: "mov_type" for "Mov. Type"."""
    return "_".join(re.findall(r"[^\W_]+", label_of(heading).lower()))


def is_note(heading: Any) -> bool:
    return "".join(words_of(heading)).startswith("note")


def parameter_of(heading: Any, names: Collection[str]) -> str | None:
    """The name that a heading stands for, in any case or spacing, and with or without a unit."""
    if dotted := _DOTTED.fullmatch(label_of(heading)[:200]):
        return f"{dotted[1].lower()}.{dotted[2]}"
    if (typed := _bare(heading).strip()) in names:
        return typed  # Symbols may differ only in case, as h and H do.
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


def other_than_demand(heading: Any) -> str | None:
    """What a heading shows its column to be, if that rules out demand, as "money" does."""
    words = words_of(heading)
    if re.search(r"(?i)[$€£¥₹]|\((rp|idr|usd|eur|gbp)\b", label_of(heading)[:200]):
        return "money"
    if "value" in words and len(words) > 1:
        return "money"
    if len(words) > 1 and words[-1] in _LAST_IN_A_CODE:
        return "a code"
    if words in (["in"], ["qty", "in"], ["quantity", "in"], ["units", "in"]):
        return "receipts"
    found = [_NOT_DEMAND[word] for word in words if word in _NOT_DEMAND]
    if found == ["receipts"] and "received" in words and {"orders", "demand"} & {*words}:
        return None
    return found[0] if found else None


def demand_rank(heading: Any) -> int | None:
    """How surely a heading names demand: 0 for "Order demand", and more for "Qty" or "Sales"."""
    words = set() if other_than_demand(heading) else {*words_of(heading)}
    return next((rank for rank, known in enumerate(_DEMAND_WORDS) if words & known), None)


def may_be_money(heading: str) -> bool:
    """Whether a heading has no sure word for units: "Sales" has none, and "Sales units" has."""
    return {word for word in words_of(heading) if demand_rank(word) is not None} <= _MAY_BE_MONEY


def likeliest_demand(headings: Collection[str]) -> list[str]:
    ranks = {heading: rank for heading in headings if (rank := demand_rank(heading)) is not None}
    best = min(ranks.values(), default=None)
    return [heading for heading, rank in ranks.items() if rank == best]


def names_a_thing(heading: str) -> bool:
    """Whether a heading has a word that is not about demand, as "Cup sales" has."""
    return bool({*words_of(heading)} - _KNOWN - {"in", "out", "actual", "planned", "of", "sum"})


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
