"""Which column holds demand, in a table that has none with that heading.

Money, codes, stock and receipts are never demand. Of the other columns of numbers, the one whose
heading says so most surely is taken. If the evidence does not single one out, the user must.
"""

from collections.abc import Collection, Mapping
from itertools import combinations

import numpy as np

from lotproof.models.core.errors import InputError

from ..cells.dates import kind_of, label_of
from ..cells.numerals import is_money, number_or_none
from ..notices import listed, quoted, setting, warn
from .body import SAMPLE, Body
from .totals import TOTAL, beside_total, says_sum, warn_left_out
from .words import (
    demand_rank,
    is_symbol,
    likeliest_demand,
    may_be_money,
    names_a_thing,
    other_than_demand,
    role_of,
)

_MOST_FACTORS = 30


def demand_columns(
    body: Body, free: Collection[int], name: str, is_timed: bool, has_items: bool
) -> tuple[list[int], dict[int, str]]:
    """One column, or one for each item; and what those that are ruled out are."""
    headings = body.headings
    numeric = [i for i in free if headings[i] and not role_of(headings[i]) and _counts(body, i)]
    numeric = [i for i in numeric if body.sample(i)] or numeric
    others = {i: what for i in numeric if (what := _ruled_out(body, i, numeric))}
    left = [i for i in numeric if i not in others]
    if len(totals := [i for i in left if _is_total(headings[i], i, left)]) < len(left):
        warn_left_out([f"the column {quoted(headings[i])}" for i in totals])
        others |= dict.fromkeys(totals, TOTAL)
        left = [i for i in left if i not in others]

    def ask(among: list[int]) -> InputError:
        candidates = {headings[i]: others.get(i) for i in among}
        return undecided(f"no column is headed {name}", name, candidates)

    likely = set(likeliest_demand([headings[i] for i in left]))
    chosen = [i for i in left if headings[i] in likely] or left
    if len(chosen) > 1:
        are_items = not has_items and not any(is_symbol(headings[i]) for i in chosen)
        if not are_items or sum(not names_a_thing(headings[i]) for i in chosen) > 1:
            raise ask(chosen)
    if not chosen or not (likely or is_timed):
        raise ask(chosen or numeric)
    if len(chosen) == 1 and (sign := _sign_of_money(body, chosen[0], left, others)):
        if len(left) > 1:
            raise ask(left)
        warn(
            f"{quoted(headings[chosen[0]])} is read as units of {name}, but it may be money: {sign}"
        )
    return chosen, others


def _counts(body: Body, column: int) -> bool:
    """A column that is headed like demand stays a candidate even if its numbers are badly typed."""
    if body.is_numeric(column) or demand_rank(body.headings[column]) is None:
        return body.is_numeric(column)
    labels = [label_of(cell) for cell in body.sample(column)]
    return 2 * sum(text[0].isdecimal() and not kind_of(text) for text in labels) > len(labels)


def _numbers(body: Body, column: int) -> np.ndarray:
    """The first rows' numbers, in whichever convention reads more of them."""
    cells = [body.cells[column][number] for number in body.rows[:SAMPLE]]
    ways = [np.array([number_or_none(c, way) for c in cells], float) for way in ("point", "comma")]
    return min(ways, key=lambda numbers: np.isnan(numbers).sum())


@np.errstate(all="ignore")
def _ruled_out(body: Body, column: int, numeric: list[int]) -> str | None:
    """What the heading or the cells show a column to be, if that is not demand."""
    heading = body.headings[column]
    if what := other_than_demand(heading):
        return what
    if any(map(is_money, body.sample(column))):
        return "money"
    if demand_rank(heading) and may_be_money(heading) and len(numeric) <= _MOST_FACTORS:
        own = _numbers(body, column)
        factors = [_numbers(body, i) for i in numeric if i != column]
        for a, b in combinations(factors, 2):  # A quantity times a price.
            is_product = np.isclose(a * b, own, rtol=1e-3) & (a != own) & (b != own) & (own != 0)
            if 2 * is_product.sum() > np.count_nonzero(own):
                return "money"
    return None


@np.errstate(all="ignore")
def _sign_of_money(
    body: Body, column: int, rivals: list[int], others: dict[int, str]
) -> str | None:
    """Why a column such as "Sales" looks like money, though nothing proves it."""
    if not may_be_money(body.headings[column]):
        return None
    own = _numbers(body, column)
    for other in rivals[:_MOST_FACTORS]:
        ratios = (ratios := own / _numbers(body, other))[np.isfinite(ratios)]
        if len({*own}) > 2 and len(ratios) > 2 and ratios[0] > 1 and np.allclose(ratios, ratios[0]):
            return "it is a multiple of another column"
    for price in [i for i in others if others[i] == "money"][:_MOST_FACTORS]:
        units = own / _numbers(body, price)
        if len({*own}) > 2 and np.allclose(units, units.round()) and (units < own).all():
            return f"it is a whole multiple of {quoted(body.headings[price])}"
    return "it has cents" if 2 * (own % 1 > 0).sum() > len(own) else None


def _is_total(heading: str, column: int, among: list[int]) -> bool:
    """ "Jumlah" is Indonesian for both a total and a quantity; a total stands last."""
    if says_sum(heading) and demand_rank(heading) is not None:
        return column == among[-1] and len(among) > 2
    return beside_total(heading) is not None and demand_rank(heading) is None


def undecided(fault: str, name: str, candidates: Mapping[str, str | None]) -> InputError:
    """`candidates` are headings, each with what it seems to be if that is not demand."""
    if not candidates:
        return InputError(f"{fault}, and none has numbers; add one")
    names = listed(quoted(each) + f" ({what})" * bool(what) for each, what in candidates.items())
    verdict = "it seems not to be" if all(candidates.values()) else "it could be"
    flags = " or ".join(setting(f"columns.{name}", each) for each in list(candidates)[:5])
    return InputError(f"{fault}, and {verdict} {names}; if one holds units of it, give {flags}")
