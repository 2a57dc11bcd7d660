"""Builds the tree of a certificate's hints by branch and bound. Nothing here is trusted."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from lotproof.solvers.checker.algebra import ONE, Node, expanded, total
from lotproof.solvers.checker.blocks import Block, decomposition, separated
from lotproof.solvers.checker.certificate import Certificate
from lotproof.solvers.checker.intervals import Enclosure, thin
from lotproof.solvers.checker.outcomes import Undecided, watch_clock
from lotproof.solvers.checker.problem import Problem, Ranges, split

Hint = dict[str, Any]
"""A leaf {"multipliers"}, a branch {"split", "at"}, or a {"rival"} that seems to beat the bound."""
_MOST_NODES = 5000


def tree(ranges: Ranges, hint_for: Callable[[Ranges], Hint]) -> dict[str, Any]:
    """The nodes in preorder, or else the rival."""
    nodes: list[Hint] = []
    stack = [ranges]
    while stack:
        watch_clock()
        if "rival" in (hint := hint_for(ranges := stack.pop())):
            return hint
        if "split" in hint:
            stack += split(ranges, hint["split"], Fraction(str(hint["at"])))[::-1]
        nodes.append(hint)
        if len(nodes) > _MOST_NODES:
            raise Undecided("the tree is too large")
    return {"tree": nodes}


def exact(multipliers: dict[str, Any]) -> dict[str, Fraction]:
    """As the checker will read them."""
    return {name: Fraction(str(y)) for name, y in multipliers.items()}


def _highs() -> Any:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")  # It would leave no ray.
    highs.setOptionValue("time_limit", 20.0)
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def _simple(x: float) -> Any:
    """The simple fraction that a solver's number seems to be, so that terms can cancel exactly."""
    near = Fraction(x).limit_denominator(10**5)
    if abs(near - x) > 1e-13 * abs(x):
        return x
    return int(near) if near.denominator == 1 else str(near)


class Relaxation:
    """A linear model: each leaf has its relaxation's duals or ray, from HiGHS."""

    def __init__(self, problem: Problem, c: Certificate) -> None:
        self.rows, self.names, self.bound = problem.rows, list(problem.variables), c.bound
        self.integer = np.array([v.integer for v in problem.variables.values()], bool)
        self.columns = np.arange(len(self.names), dtype=np.int32)
        # HiGHS's tolerances are absolute, so it works in units of the point and of the cost.
        sizes = [
            abs(float(x)) for name, x in c.point.items() if x and not c.variables[name].integer
        ]
        self.units = np.where(self.integer, 1.0, _power_of_two(np.median(sizes or [1]) / 10))
        self.money = _power_of_two(abs(float(c.bound)) / 1e4)
        self.highs, self.scales = _highs(), []
        self.highs.addVars(len(self.names), *self._box(problem.variables))
        column = {name: j for j, name in enumerate(self.names)}

        def entries(node: Node) -> tuple[np.ndarray, np.ndarray, float]:
            terms = {column[t.label]: float(w) for t, w in node.terms.items() if t is not ONE}
            places = np.array(list(terms), np.int32)
            return places, self.units[places] * list(terms.values()), float(node.terms.get(ONE, 0))

        places, costs, self.offset = entries(problem.objective)
        self.highs.changeColsCost(len(places), places, costs / self.money)
        for body, sense in self.rows.values():
            places, values, constant = entries(body)
            self.scales.append(scale := _power_of_two(min(abs(values), default=1)))
            low = -constant / scale if sense == "==" else -math.inf
            self.highs.addRow(low, -constant / scale, len(places), places, values / scale)

    def __call__(self, ranges: Ranges) -> Hint:
        value, x, duals = self._solved(box := self._box(ranges))
        if value >= self.bound:
            pairs = zip(self.rows, duals.tolist(), strict=True)
            return {"multipliers": {name: _simple(y) for name, y in pairs if y}}
        x = x.clip(*box)
        apart = abs(x - np.round(x)) * self.integer
        if not apart.any():
            return {
                "rival": dict(zip(self.names, map(_simple, (x * self.units).tolist()), strict=True))
            }

        def gain(j: int) -> float:
            """Strong branching."""
            below, above = box.copy(), box.copy()
            below[1, j], above[0, j] = math.floor(x[j]), math.ceil(x[j])
            rises = ((self._solved(side)[0] - value) / self.money for side in (below, above))
            return math.prod(min(max(rise, 1e-6), 1e30) for rise in rises)

        j = max((int(j) for j in np.argsort(-apart)[:6] if apart[j]), key=gain)
        return {"split": self.names[j], "at": math.floor(x[j])}

    def _box(self, ranges: Ranges) -> np.ndarray:
        return np.array([v[:2] for v in ranges.values()], float).reshape(-1, 2).T / self.units

    def _solved(self, box: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The least value, its point, and the duals; or inf and a ray."""
        self.highs.changeColsBounds(len(self.names), self.columns, *box)
        self.highs.run()
        status, found = self.highs.getModelStatus().name, self.highs.getSolution()
        if status == "kInfeasible":
            return math.inf, box[0], -np.array(self.highs.getDualRay()[2]) / self.scales
        if status != "kOptimal":
            raise Undecided(status)
        value = self.highs.getObjectiveValue() * self.money + self.offset
        return (
            value,
            np.array(found.col_value),
            -np.array(found.row_dual) * self.money / self.scales,
        )


def _power_of_two(x: float) -> float:
    """Scaling by one loses no digits."""
    return 2.0 ** math.frexp(x)[1]


class Master:
    """Blocks with a duality gap: Dantzig and Wolfe's master problem, over points of the blocks.

    The checker's own search at some prices either closes a node, or yields further points.
    """

    def __init__(self, problem: Problem, c: Certificate, prices: dict[str, float]) -> None:
        self.problem, self.bound, self.first_prices = problem, c.bound, prices
        self.groups = [
            p.names() for p in separated(problem, dict.fromkeys(prices, Fraction(1)), [])
        ]
        self.names = sorted(problem.names())
        bodies = [problem.objective, *(problem.rows[name].body for name in prices)]
        terms = [expanded(body, problem.names()).items() for body in bodies]
        self.shares = [
            [total((t, w) for t, w in each if t.variables & group) for each in terms]
            for group in self.groups
        ]
        constants = [total((t, w) for t, w in each if not t.variables) for each in terms]
        self.constants = np.array([Enclosure({})(each)[0, 0] for each in constants])
        self.columns: list[tuple[int, dict[str, float], np.ndarray]] = []
        """A block, a point of it, and its shares of the objective and of each priced row."""
        if c.point:
            self._add({name: np.array([float(c.point.get(name, np.nan))]) for name in self.names})

    def __call__(self, ranges: Ranges) -> Hint:
        prices = self.first_prices
        while True:
            parts = separated(self.problem._replace(variables=ranges), exact(prices), [])
            blocks = [Block(part, []) for part in parts]
            if decomposition(blocks, self.bound) is None:
                return {"multipliers": prices}
            self._add({name: x for block in blocks for name, x in _best_centres(block).items()})
            value, found, mix = self._solved(ranges)
            if value < self.bound or found == prices:
                return _branch(mix, ranges)
            prices = found

    def _add(self, points: dict[str, np.ndarray]) -> None:
        for b, (group, shares) in enumerate(zip(self.groups, self.shares, strict=True)):
            if group and group <= points.keys():
                own = {name: points[name] for name in group}
                over = Enclosure({name: thin(x) for name, x in own.items()})
                *values, _ = np.broadcast_arrays(*(over(s)[0] for s in shares), own[min(group)])
                for k, column in enumerate(np.array(values).T):
                    if np.isfinite([*column, *(x[k] for x in own.values())]).all():
                        self.columns.append(
                            (b, {name: float(x[k]) for name, x in own.items()}, column)
                        )

    def _solved(self, ranges: Ranges) -> tuple[float, dict[str, float], list]:
        """The best mix of points, where a row may be broken at a high price."""
        box = {name: (float(v.low), float(v.high)) for name, v in ranges.items()}
        inside = [
            c for c in self.columns if all(box[k][0] <= x <= box[k][1] for k, x in c[1].items())
        ]
        values = np.array([column for _, _, column in inside]).reshape(-1, len(self.constants))
        scales = abs(self.constants) + np.median(abs(values), axis=0) * len(self.groups) + 1e-300
        scales[0] = abs(self.bound) or scales[0]
        scales /= 1e4
        highs, rows = _highs(), np.arange(len(self.first_prices))
        for name, limit in zip(self.first_prices, -self.constants[1:] / scales[1:], strict=True):
            highs.addRow(
                limit if self.problem.rows[name].sense == "==" else -math.inf, limit, 0, [], []
            )
        for b in range(len(self.groups)):
            is_used = float(any(c[0] == b for c in inside))
            highs.addRow(is_used, is_used, 0, [], [])
        for (b, _, _), column in zip(inside, (values / scales).clip(-1e12, 1e12), strict=True):
            highs.addCol(
                column[0], 0, math.inf, len(rows) + 1, [*rows, len(rows) + b], [*column[1:], 1]
            )
        for row, sign in ((row, sign) for row in rows for sign in (-1, 1)):
            highs.addCol(1e3, 0, math.inf, 1, [row], [sign])
        highs.run()
        found = highs.getSolution()
        prices = -np.array(found.row_dual)[rows] * scales[0] / scales[1:]
        mix = [(c[1], w) for c, w in zip(inside, found.col_value, strict=False) if w > 1e-9]
        value = highs.getObjectiveValue() * scales[0] + self.constants[0]
        return value, dict(zip(self.first_prices, prices.tolist(), strict=True)), mix


def _best_centres(block: Block, count: int = 8) -> dict[str, np.ndarray]:
    """NaN stands in where there are too few feasible ones."""
    best = np.resize(np.argsort(block.seen.values)[:count], count)
    centres = np.where(np.isfinite(block.seen.values[best]), block.seen.centres[:, best], np.nan)
    return dict(zip(block.examiner.names, centres, strict=True))


def _branch(mix: list[tuple[dict[str, float], float]], ranges: Ranges) -> Hint:
    """Part the points that the master mixes, by an integer if there is one."""
    options = []
    for name in sorted({name for point, _ in mix for name in point}):
        x, weights = np.array([(point[name], w) for point, w in mix if name in point]).T
        mean = float(np.average(x, weights=weights))
        spread = np.average(abs(x - mean), weights=weights) / (abs(x).max() or 1)
        options.append((np.ptp(x) > 0, ranges[name].integer, spread, name, mean, x.max()))
    if not any(option[0] for option in options):
        return {"rival": {name: x for point, _ in mix for name, x in point.items()}}
    _, integer, _, name, mean, most = max(options)
    return {"split": name, "at": math.floor(min(mean, most - 1)) if integer else mean}
