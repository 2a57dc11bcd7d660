"""Finds blocks of variables that are tied only by a few shared variables and coupling rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from lotproof.models.core.clock import watch_clock

from .algebra import Algebra, Monomial, without
from .problem import Problem

MAX_SHARED = 3
MAX_COUPLING = 40
_SHORT_ROW = 12
_BLOCK_SIZES = (0, 3, 6, 12, np.inf)


@dataclass(frozen=True)
class Structure:
    shared: list[int]
    """Columns."""
    coupling: list[int]
    """Rows."""
    block: np.ndarray
    """(columns,): the block of each, from 0; and −1 for a shared one."""


def find_structure(problem: Problem) -> Structure | None:
    """The structure that promises the least work, or None if that is one search over everything.

    Work grows exponentially with the dimension of the largest block, to which each shared variable
    adds. A binary counts for little, as its values are soon enumerated.
    """
    width = problem.high - problem.low
    sizes = np.where(problem.integer & (width <= 1), 0.1, 1.0) * (width > 0)
    if (total := sizes.sum()) < 4:
        return None
    exprs = [problem.objective, *(row.body for row in problem.rows)]
    links = [
        [problem.column[atom] for atom in variables]
        for expr in exprs
        for term in expr
        for variables in _variables_by_term(problem.algebra, term)
    ]
    links += [problem.columns_in(guard.argument) for guard in problem.guards]
    rows = [problem.columns_in(row.body) for row in problem.rows]
    # A step stays with its one variable, as prices make a poor bound across it.
    edges = (columns for row, columns in zip(problem.rows, rows, strict=True) if row.is_side)
    links += [each for each in edges if len(each) <= 4 and (~problem.integer[each]).sum() <= 1]
    terms = _incidence(links, len(sizes))
    candidates: dict[tuple[int, ...], None] = {(): None}
    for each in (links, links + [row for row in rows if len(row) <= _SHORT_ROW]):
        popular = _most_linked(each, sizes) if (sizes == 1).sum() >= 8 else []
        candidates |= {tuple(sorted(popular[: i + 1])): None for i in range(len(popular))}

    best, least = None, 0.75 * total
    for shared in candidates:
        if least <= 1 + 1.5 * (count := len(shared)):
            continue
        for structure in _structures(list(shared), terms, rows, sizes):
            own = structure.block >= 0
            largest = np.bincount(structure.block[own], sizes[own]).max(initial=0)
            work = largest + 1.5 * count + 0.5 * np.sqrt(len(structure.coupling))
            if work < least and len(structure.coupling) <= MAX_COUPLING:
                best, least = structure, work
    return best


def bracket_in(algebra: Algebra, term: Monomial) -> int | None:
    """The sum in a product that could be multiplied out, as in (Σ aᵢ/nᵢ)/T."""
    sums = [atom for atom, e in term if e == 1 and algebra.atoms[atom].kind == "sum"]
    longest = max(sums, key=lambda atom: len(algebra.atoms[atom].variables), default=None)
    if longest is None or len(algebra.variables([without(term, longest)])) > MAX_SHARED:
        return None
    return longest


def _variables_by_term(algebra: Algebra, term: Monomial) -> Iterator[frozenset[int]]:
    """The variables of each term that this one becomes when it is multiplied out."""
    if (bracket := bracket_in(algebra, term)) is None:
        yield algebra.variables([term])
        return
    others = algebra.variables([without(term, bracket)])
    for inner in algebra.atoms[bracket].argument:
        yield from (others | variables for variables in _variables_by_term(algebra, inner))


def _incidence(sets: list[list[int]], count: int) -> csr_array:
    """(sets, columns)"""
    columns = np.array([i for members in sets for i in members], dtype=int)
    starts = np.cumsum([0, *map(len, sets)])
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(sets), count))


def _most_linked(links: list[list[int]], sizes: np.ndarray) -> list[int]:
    """The columns that meet the most others: the candidates for sharing."""
    matrix = _incidence([link for link in links if len(link) <= 200], len(sizes))
    neighbours = np.diff((matrix.T @ matrix).tocsr().indptr)
    return np.argsort(-neighbours, kind="stable")[:MAX_SHARED].tolist()


def _structures(
    shared: list[int], terms: csr_array, rows: list[list[int]], sizes: np.ndarray
) -> Iterator[Structure]:
    """Variables that meet in a term belong together. Rows then join such groups, the shortest
    first, unless that makes a block too large; such a row is left as a coupling row."""
    own = np.ones(len(sizes), dtype=bool)
    own[shared] = False
    links = terms[:, own].tocoo()
    count = links.shape[1]
    graph = csr_array((links.data, (links.col, count + links.row)), shape=(sum(links.shape),) * 2)
    group = np.full(len(sizes), -1)
    group[own] = np.unique(connected_components(graph)[1][:count], return_inverse=True)[1]
    spans = [(j, set(group[row].tolist()) - {-1}) for j, row in enumerate(rows)]
    spans = sorted((pair for pair in spans if len(pair[1]) > 1), key=lambda pair: len(pair[1]))
    group_sizes = np.bincount(group[own], sizes[own])
    for most in _BLOCK_SIZES if spans else _BLOCK_SIZES[:1]:
        leader, coupling = _joined(spans, group_sizes.tolist(), max(most, group_sizes.max() + 0.5))
        block = group.copy()
        block[own] = np.unique(leader[group[own]], return_inverse=True)[1]
        yield Structure(shared, sorted(coupling), block)


def _joined(
    spans: list[tuple[int, set[int]]], sizes: list[float], most: float
) -> tuple[np.ndarray, list[int]]:
    """By union–find: each group's leader, and the rows that still span several blocks."""
    watch_clock()
    parent = list(range(len(sizes)))

    def leader(i: int) -> int:
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
        return i

    for _, span in spans:
        first, *others = leaders = set(map(leader, span))
        if (size := sum(sizes[i] for i in leaders)) <= most:
            sizes[first] = size
            for other in others:
                parent[other] = first
    coupling = [j for j, span in spans if len(set(map(leader, span))) > 1]
    return np.array([leader(i) for i in range(len(sizes))], dtype=int), coupling
