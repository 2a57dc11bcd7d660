"""A one-dimensional branch and bound on the lot size, for a whole batch of instances at once."""

import time
from collections.abc import Sequence

import numpy as np

from lotproof.models.core.base import Model, Policy

from .form import Form

_GAP = 1e-13
"""Far inside any gap asked for: it takes few more halvings, and settles the policy's digits."""
_ROUNDING = 2e-13
_CELLS = 8192


def cheapest_lots(
    form: Form, instances: Sequence[Model], deadline: float
) -> list[tuple[Policy, float]]:
    """The best policy of each instance, with a lower bound on its cost."""
    with np.errstate(all="ignore"):
        return _Batch(form, instances).solve(deadline)


class _Batch:
    """A cell is a column (branch, low Q, high Q, fewest, most, bound). They wait on a stack."""

    def __init__(self, form: Form, instances: Sequence[Model]) -> None:
        found = [(i, branch) for i, p in enumerate(instances) for branch in form.branches(p)]
        self.form, self.owner = form, np.array([i for i, _ in found])
        self.numbers = np.array([branch.numbers for _, branch in found]).T.copy()
        *self.shape, offset = np.array([branch[1:] for _, branch in found], dtype=float).T
        # The gap is taken on what decisions can change, so that purchases do not swamp it.
        self.base = np.full(len(instances), np.inf)
        np.minimum.at(self.base, self.owner, offset)
        self.offset = offset - self.base[self.owner]
        self.cost, self.floor = np.full((2, len(instances)), np.inf)
        self.best = np.ones((3, len(instances)))

    def solve(self, deadline: float) -> list[tuple[Policy, float]]:
        stack = [self.first_cells()]
        while stack and time.monotonic() < deadline:
            cells = stack.pop()
            if cells.shape[1] > _CELLS:
                stack.append(cells[:, _CELLS:])
            if (children := self.refine(cells[:, :_CELLS])).size:
                stack.append(children)
        for cells in stack:
            np.minimum.at(self.floor, self.owner[cells[0].astype(int)], cells[5])
        branch, Q, n = self.best
        decisions = self.form.least(self.numbers[:, branch.astype(int)], Q, Q, n, n)[1]
        rows = zip(*(values.tolist() for values in decisions.values()), strict=True)
        bounds = (np.minimum(self.floor, self.cost) + self.base) * (1 - _ROUNDING)
        policies = [dict(zip(decisions, row, strict=True)) for row in rows]
        return list(zip(policies, bounds.tolist(), strict=True))

    def first_cells(self) -> np.ndarray:
        """Outside these ranges, fixed/Q or slope·Q alone costs more than a known policy."""
        fixed, slope, most, low, high = self.shape
        branch, one = np.arange(len(fixed)), np.ones(len(fixed))
        guess = np.sqrt(np.where(fixed > 0, fixed, slope) / slope)
        for Q in (np.clip(guess, low, high), np.where(low > 0, low, np.minimum(guess, high))):
            self.try_points(branch, Q, one)
        room = (self.cost[self.owner] - self.offset) * (1 + 1e-9)
        low, high = np.maximum(low, fixed / room), np.minimum(high, room / slope)
        return np.array([branch, low, high, one, most, self.offset])[:, (room > 0) & (low <= high)]

    def try_points(self, branch: np.ndarray, Q: np.ndarray, n: np.ndarray) -> np.ndarray:
        owner = self.owner[branch]
        cost = self.form.least(self.numbers[:, branch], Q, Q, n, n)[0] + self.offset[branch]
        better = cost < self.cost[owner]
        np.fmin.at(self.cost, owner, cost)
        won = better & (cost == self.cost[owner])
        self.best[:, owner[won][::-1]] = np.array([branch, Q, n])[:, won][:, ::-1]
        return cost

    def refine(self, cells: np.ndarray) -> np.ndarray:
        """Bound the cells, and halve those that may still hold something better."""
        _, low, high, few, many, inherited = cells
        branch = cells[0].astype(int)
        owner, numbers = self.owner[branch], self.numbers[:, branch]
        middle = np.where(low > 0, np.clip(np.sqrt(low * high), low, high), high / 1000)
        n = np.floor(np.sqrt(few * many))
        at_middle = self.try_points(branch, middle, n)
        touch = np.maximum((low + high) / 2, 0.51 * high)
        ends = [self.form.least(numbers, Q, touch, few, many)[0] for Q in (low, high)]
        bound = np.fmax(np.minimum(*ends) + self.offset[branch], inherited)

        across_n = few < many
        if across_n.any():
            # Cut across n if its range, more than the lot's, is what weakens the bound.
            relaxed = self.form.least(numbers, middle, middle, few, many)[0] + self.offset[branch]
            across_n &= at_middle - relaxed > relaxed - bound
            self.try_points(branch[few < many], middle[few < many], many[few < many])
        done = bound >= self.cost[owner] * (1 - _GAP)
        done |= (high <= low * (1 + 1e-14) + 1e-200) & ~across_n
        np.minimum.at(self.floor, owner[done], bound[done])
        lower = branch, low, np.where(across_n, high, middle), few, np.where(across_n, n, many)
        upper = branch, np.where(across_n, low, middle), high, np.where(across_n, n + 1, few), many
        halves = np.array([(*lower, bound), (*upper, bound)])[:, :, ~done]
        return halves.transpose(1, 2, 0).reshape(6, -1)
