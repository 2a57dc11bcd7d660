"""Replaces a group of auxiliary variables, as Pyomo's Piecewise makes them, by cases.

A variable is auxiliary if the cost does not use it, and its rows are linear once the auxiliary
binaries are fixed. Each feasible setting of a group's binaries becomes a case. Within it, rows fix
or define the group's other variables, and what they leave holds where that case is chosen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..reading.algebra import Expr, add, constant, distribute, is_constant, single
from ..reading.problem import Problem, Row
from ..reading.substitution import Definition, put_in
from .boxes import Boxes
from .completion import completed
from .rows import Rows

_MOST_SETTINGS = 200


@dataclass(frozen=True)
class _Case:
    switch: int
    rows: list[Row]
    definitions: list[Definition]


class Groups:
    """`problem` has the cases in place of the groups."""

    def __init__(self, whole: Problem, groups: list[tuple[Problem, set[int], list[_Case]]]) -> None:
        self._whole, self._groups = whole, groups
        gone = {atom for _, own, _ in groups for atom in own}
        kept = [i for i, atom in enumerate(whole.atoms) if atom not in gone]
        rows = [row for row in whole.rows if gone.isdisjoint(whole.algebra.variables(row.body))]
        switches = []
        for _, _, cases in groups:
            switches += [case.switch for case in cases]
            rows.append(Row(None, add([*(single(c.switch) for c in cases), constant(-1.0)]), True))
            rows += [
                replace(row, source=None, body=distribute(((case.switch, 1.0),), 1.0, row.body))
                for case in cases
                for row in case.rows
            ]
        self.problem = whole.only(kept, rows=rows).with_columns(switches, "a piece", 0.0, 1.0, True)

    @classmethod
    def of(cls, problem: Problem) -> "Groups | None":
        found = []
        for own, rows in _groups(problem):
            used = problem.columns_in(term for row in rows for term in row.body)
            part = problem.only(used, objective={}, rows=rows, guards=[])
            if cases := _cases(part, own):
                found.append((part, own, cases))
        return cls(problem, found) if found else None

    def completed(self, point: np.ndarray) -> np.ndarray:
        chosen = [
            max(cases, key=lambda case: point[self.problem.column[case.switch]])
            for _, _, cases in self._groups
        ]
        definitions = [each for case in chosen for each in case.definitions]
        return completed(self._whole, self.problem, definitions, point)


def _groups(problem: Problem) -> Iterator[tuple[set[int], list[Row]]]:
    """The auxiliary variables that rows tie together, and those rows, if they are worth cases."""
    variables = problem.algebra.variables
    is_binary = problem.integer & (problem.low >= 0) & (problem.high <= 1)
    binaries = {problem.atoms[i] for i in np.flatnonzero(is_binary)}
    free = {problem.atoms[i] for i in np.flatnonzero(is_binary | ~problem.integer)}
    for expr in (problem.objective, *(guard.argument for guard in problem.guards)):
        free -= variables(expr)
    if not (binaries := binaries & free):
        return

    def is_simple(body: Expr) -> bool:
        rest = (tuple(pair for pair in term if pair[0] not in binaries) for term in body)
        return all(not term or problem.algebra.linear_in(term) is not None for term in rest)

    for row in problem.rows:
        if row.is_side or not is_simple(row.body):
            free -= variables(row.body)
    group_of = {atom: {atom} for atom in free}
    for row in problem.rows:
        joined = {each for atom in variables(row.body) & free for each in group_of[atom]}
        group_of |= dict.fromkeys(joined, joined)
    for own in {min(each): each for each in group_of.values()}.values():
        if own & binaries and len(own - binaries) > 1:
            yield own, [row for row in problem.rows if own & variables(row.body)]


def _cases(part: Problem, own: set[int]) -> list[_Case]:
    """None at all if there are too many, or if one leaves an auxiliary variable undefined."""
    binaries = [i for i, atom in enumerate(part.atoms) if atom in own and part.integer[i]]
    rows = Rows(part.with_tolerances(), widening=1.0)
    boxes = Boxes.of(part.low[:, None], part.high[:, None], len(part.rows))
    for i in binaries:
        off, on = boxes[boxes.low[i] == 0], boxes[boxes.high[i] == 1]
        off.high[i], on.low[i] = 0, 1
        boxes = off.joined(on)
        for _ in range(2):
            boxes = boxes[rows.propagate(boxes)] if len(boxes) else boxes
        if len(boxes) > _MOST_SETTINGS:
            return []
    cases = []
    for setting in boxes.low[binaries].T.tolist():
        rest, definitions = part, list[Definition]()
        step = [_fixed(part, i, value) for i, value in zip(binaries, setting, strict=True)]
        while step:
            rest, definitions = put_in(rest, step), definitions + step
            rest, step = _next_step(rest, own)
        if own & {*rest.atoms}:
            return []
        needed = [row for row in rest.rows if not _always_holds(row)]
        cases.append(_Case(part.algebra.variable(False), needed, definitions))
    return cases


def _next_step(part: Problem, own: set[int]) -> tuple[Problem, list[Definition]]:
    """A row with no room fixes its variables. Failing that, an equality defines one."""
    splits = ((row, *part.split(row.body)) for row in part.rows)
    affine = [(r, linear, rest.get((), 0.0)) for r, linear, rest in splits if is_constant(rest)]
    ends = np.array([part.low, part.high])
    for _, linear, start in affine:
        for i, c in linear.items() if len(linear) == 1 else ():
            if _is_whole(end := -start / c):
                ends[int(c > 0), i] = (min if c > 0 else max)(ends[int(c > 0), i], end)
    for row, linear, start in affine:
        for sign in (1, -1)[: 1 + row.equality]:
            least = {i: ends[int(sign * c < 0), i] for i, c in linear.items()}
            terms = [start, *(c * least[i] for i, c in linear.items())]
            is_tight = all(map(_is_whole, terms)) and not sum(terms)
            if is_tight and least and {part.atoms[i] for i in least} <= own:
                return part, [_fixed(part, i, end) for i, end in least.items()]
    for row, linear, _ in sorted(affine, key=lambda each: len(each[1])):
        for atom in (part.atoms[i] for i in linear if row.equality and part.atoms[i] in own):
            others = [each for each in part.rows if each is not row]
            return replace(part, rows=others), [Definition.by(row, atom)]
    return part, []


def _is_whole(x: float) -> bool:
    """Sums of such numbers are exact."""
    return abs(x) < 1e9 and x % 1 == 0


def _fixed(part: Problem, column: int, value: float) -> Definition:
    return Definition(part.atoms[column], constant(float(value)))


def _always_holds(row: Row) -> bool:
    value = row.body.get((), 0.0)
    return is_constant(row.body) and (abs(value) if row.equality else value) <= row.noise
