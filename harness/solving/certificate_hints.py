"""Finds a certificate's hints: multipliers, blocks and a tree. Nothing here is trusted."""

import math
import time
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from lotproof.solvers.checker.algebra import ONE, expanded
from lotproof.solvers.checker.blocks import MOST_SHARED, separated
from lotproof.solvers.checker.certificate import End, read
from lotproof.solvers.checker.linear import is_linear, weak_duality
from lotproof.solvers.checker.outcomes import Undecided
from lotproof.solvers.checker.problem import Problem, Translation

_MOST_COUPLING_ROWS = 40
_MOST_NODES = 5000
_SECONDS = 20.0


def hints_for(certificate: dict[str, Any], multipliers: dict[str, float]) -> dict[str, Any]:
    """`multipliers` are the solver's, by constraint, with the signs that the checker wants."""
    try:
        with np.errstate(all="ignore"):
            c = read(certificate)
            problem = Translation(c).problem
            plain = [row for name, row in problem.rows.items() if _is_plain(name, c.constraints)]
            if is_linear(problem.objective) and all(is_linear(row.body) for row in plain):
                if weak_duality(problem, _exact(multipliers), c.bound):
                    return {"tree": [{"multipliers": multipliers}]}
                return _Relaxation(problem).tree(c.bound)
            return _blocks(problem, multipliers)
    except (Undecided, OverflowError, RecursionError):
        return {}


def _is_plain(name: Any, constraints: dict) -> bool:
    return name in constraints and constraints[name].when is None


def _exact(multipliers: dict[str, Any]) -> dict[str, Fraction]:
    return {name: Fraction(str(y)) for name, y in multipliers.items()}


def _blocks(problem: Problem, multipliers: dict[str, float]) -> dict[str, Any]:
    """The fewest shared variables and longest rows without which the model falls into halves."""
    names = problem.names()
    if len(names) < 4:
        return {}
    rows = [name for name in problem.rows if isinstance(name, str)]
    rows.sort(key=lambda name: -len(problem.rows[name].body.variables))
    rows = [name for name in rows if len(expanded(problem.rows[name].body, names)) > 1]
    shared: list[str] = []
    while len(shared) <= min(MOST_SHARED, len(names) // 5):
        for count in range(min(len(rows), _MOST_COUPLING_ROWS) + 1):
            parts = separated(problem, dict.fromkeys(rows[:count], Fraction(1)), shared)
            sizes = [len(part.names() - set(shared)) for part in parts]
            if _is_split(parts, sizes, len(names)):
                prices = {name: multipliers.get(name, 0.0) for name in rows[:count]}
                return {"shared": shared, "tree": [{"multipliers": prices}]}
        shared.append(_most_shared(problem, names - set(shared)))
    return {}


def _is_split(parts: list[Problem], sizes: list[int], count: int) -> bool:
    """Into blocks that are not mere linear terms, as a price tier's binaries would be."""
    curved = sum(
        size > 0 and not is_linear(p.objective) for p, size in zip(parts, sizes, strict=True)
    )
    return curved > 1 and max(sizes) <= 0.7 * count


def _most_shared(problem: Problem, names: frozenset[str]) -> str:
    bodies = [problem.objective, *(row.body for row in problem.rows.values())]
    counts = Counter(dict.fromkeys(sorted(names), 0))
    for body in bodies:
        for term in body.terms:
            inner = [part for part, _ in term.parts if part.kind == "sum"]
            for name in term.variables & names:
                is_outside = not any(name in part.variables for part in inner)
                counts[name] += len(term.variables) - 1 if is_outside else 0
    return counts.most_common(1)[0][0]


class _Relaxation:
    """The linear relaxation in HiGHS, and a plain branch and bound that keeps each leaf's duals."""

    def __init__(self, problem: Problem) -> None:
        import highspy

        self.rows = {
            k: r for k, r in problem.rows.items() if isinstance(k, str) and is_linear(r.body)
        }
        self.problem, self.names = problem._replace(rows=self.rows), list(problem.variables)
        self.integer = np.array([v.integer for v in problem.variables.values()], bool)
        self.root = np.array([v[:2] for v in problem.variables.values()], float).reshape(-1, 2).T
        self.columns = np.arange(len(self.names), dtype=np.int32)
        highs: Any = highspy.Highs()
        self.highs = highs
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")  # It would leave no ray.
        highs.setOptionValue("time_limit", _SECONDS)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        highs.addVars(len(self.names), *self.root)
        column = {name: j for j, name in enumerate(self.names)}

        def entries(node: Any) -> tuple[int, np.ndarray, np.ndarray]:
            terms = {column[t.label]: float(w) for t, w in node.terms.items() if t is not ONE}
            return len(terms), np.array(list(terms), np.int32), np.array(list(terms.values()))

        highs.changeColsCost(*entries(problem.objective))
        highs.changeObjectiveOffset(float(problem.objective.terms.get(ONE, 0)))
        for body, sense in self.rows.values():
            limit = -float(body.terms.get(ONE, 0))
            highs.addRow(limit if sense == "==" else -math.inf, limit, *entries(body))

    def tree(self, bound: End) -> dict[str, Any]:
        """The nodes in preorder; or a point that seems to beat the bound."""
        nodes: list[dict[str, Any]] = []
        stack, end = [self.root], time.monotonic() + _SECONDS
        while stack and len(nodes) < _MOST_NODES and time.monotonic() < end:
            value, x, duals = self._solved(box := stack.pop())
            apart = abs(x - np.round(x)) * self.integer
            if value >= bound:
                nodes.append({"multipliers": self._tidied(duals)})
            elif apart.max(initial=0) < 1e-9:
                x = np.where(self.integer, np.round(x), x).tolist()
                return {"rival": dict(zip(self.names, map(_simple, x), strict=True))}
            else:
                j = self._strong_branch(box, x, apart, value)
                nodes.append({"split": self.names[j], "at": math.floor(x[j])})
                stack += _sides(box, j, x[j])[::-1]
        return {} if stack else {"tree": nodes}

    def _strong_branch(
        self, box: np.ndarray, x: np.ndarray, apart: np.ndarray, value: float
    ) -> int:
        def gain(j: int) -> float:
            rises = (self._solved(side)[0] - value for side in _sides(box, j, x[j]))
            return math.prod(min(max(rise, 1e-9), 1e30) for rise in rises)

        return max((int(j) for j in np.argsort(-apart)[:6] if apart[j] >= 1e-9), key=gain)

    def _solved(self, box: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The least value, its point, and the duals; or inf and a ray."""
        self.highs.changeColsBounds(len(self.names), self.columns, *box)
        self.highs.run()
        status, solution = self.highs.getModelStatus().name, self.highs.getSolution()
        if status == "kInfeasible":
            return math.inf, np.zeros(len(self.names)), -np.array(self.highs.getDualRay()[2])
        if status != "kOptimal":
            raise Undecided(status)
        return (
            self.highs.getObjectiveValue(),
            np.array(solution.col_value),
            -np.array(solution.row_dual),
        )

    def _tidied(self, duals: np.ndarray) -> dict[str, Any]:
        return {name: _simple(y) for name, y in zip(self.rows, duals.tolist(), strict=True) if y}


def _sides(box: np.ndarray, j: int, at: float) -> list[np.ndarray]:
    below, above = box.copy(), box.copy()
    below[1, j], above[0, j] = math.floor(at), math.floor(at) + 1
    return [below, above]


def _simple(x: float) -> Any:
    """The simple fraction that a solver's number seems to be, so that terms can cancel exactly."""
    near = Fraction(x).limit_denominator(10**5)
    if abs(near - x) > 1e-13 * abs(x):
        return x
    return int(near) if near.denominator == 1 else str(near)
