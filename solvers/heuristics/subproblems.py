"""The subproblem of fix-and-optimise, in its facility-location form, solved by HiGHS.

A variable is the share of one period's demand for an item that is made in that or an earlier one.
"""

import time
from typing import Any

import highspy
import numpy as np
from scipy.sparse import block_array, coo_array

from lotproof.models.schedules.multi_item_capacitated.machine import Machine

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-5,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
}
_FROM_A_PLAN = {
    "mip_max_nodes": 100,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
}
"""An older HiGHS lacks some of these, and then does without them."""
_MOST_SHARES = 300_000


def replanned(machine: Machine, made: np.ndarray, free: np.ndarray, deadline: float) -> np.ndarray:
    """The best plan that HiGHS finds with only the `free` setups changed; or else `made`."""
    ages = np.arange(made.shape[1]) - _oldest_lots(machine, made)
    reach = int(ages[machine.demand > 0].max(initial=0)) + 2
    problem = _Problem(machine, made > 0, free, reach)
    found = problem.plan(deadline, _FROM_A_PLAN, start=made > 0)
    return made if found is None else found


def any_plan(machine: Machine, deadline: float) -> np.ndarray | None:
    """The first that HiGHS finds, with every setup free."""
    if time.monotonic() > deadline:
        return None
    free = np.ones(machine.demand.shape, bool)
    problem = _Problem(machine, ~free, free, _MOST_SHARES // free.size)
    found = problem.plan(deadline, {"mip_max_improving_sols": 1})
    return found if found is not None and machine.cost(found) < np.inf else None


def _oldest_lots(machine: Machine, made: np.ndarray) -> np.ndarray:
    """(n, T): the first period whose lot serves each demand, if stock is used oldest first."""
    before = machine.demand.cumsum(axis=1) - machine.demand * (1 - 1e-9)
    return np.array([*map(np.searchsorted, made.cumsum(axis=1), before)])


class _Problem:
    """Columns are the free setups, then the shares. Stock is held for at most `reach` periods."""

    def __init__(self, machine: Machine, is_on: np.ndarray, free: np.ndarray, reach: int) -> None:
        self.free, is_on, horizon = free, is_on & ~free, free.shape[1]
        item, due = np.nonzero(machine.demand)
        source = due[:, None] - np.arange(min(reach + 1, horizon))
        need, age = np.nonzero((source >= 0) & (is_on | free)[item[:, None], source])
        i, s, t = item[need], source[need, age], due[need]
        self.lots, self.amounts = (i, s), machine.demand[i, t]

        held = machine.holding_cost.cumsum(axis=1) - machine.holding_cost
        costs = self.amounts * (machine.unit_cost[i, s] + held[i, t] - held[i, s])
        costs = np.append(machine.setup_cost[free], costs)
        setups, shares, tied = int(free.sum()), np.arange(len(i)), np.flatnonzero(free[i, s])
        column = free.cumsum().reshape(free.shape) - 1
        unit = machine.capacity.max() / 1000 or 1.0

        def entries(values: Any, rows: Any, columns: Any, *shape: int) -> coo_array:
            return coo_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=shape)

        links, (free_item, free_period) = np.arange(len(tied)), np.nonzero(free)
        meets_demand = [None, entries(1.0, need, shares, len(item), len(i))]
        needs_setup = [
            entries(-1.0, links, column[i[tied], s[tied]], len(tied), setups),
            entries(1.0, links, tied, len(tied), len(i)),
        ]
        takes_time = [
            entries(
                machine.setup_time[free_item] / unit, free_period, column[free], horizon, setups
            ),
            entries(machine.unit_time[i] * self.amounts / unit, s, shares, horizon, len(i)),
        ]
        matrix = block_array([meets_demand, needs_setup, takes_time], format="csc")
        left = (machine.capacity - machine.setup_time @ is_on) / unit

        self.lp = lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_ = costs * (1000 / (costs.max(initial=0) or 1.0))
        lp.col_lower_, lp.col_upper_ = np.zeros(len(costs)), np.ones(len(costs))
        lp.row_lower_ = np.append(np.ones(len(item)), np.full(len(tied) + horizon, -np.inf))
        lp.row_upper_ = np.concatenate([np.ones(len(item)), np.zeros(len(tied)), left])
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data

    def plan(
        self, deadline: float, options: dict[str, Any], start: np.ndarray | None = None
    ) -> np.ndarray | None:
        highs: Any = highspy.Highs()
        for option, value in (_OPTIONS | options).items():
            highs.setOptionValue(option, value)
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 1e-3))
        highs.passModel(self.lp)
        setups = np.arange(count := int(self.free.sum()), dtype=np.int32)
        highs.changeColsIntegrality(count, setups, np.ones(count, np.uint8))
        if start is not None:
            highs.setSolution(count, setups, start[self.free].astype(float))
        highs.run()
        if not highs.getSolution().value_valid:
            return None
        # With the setups fixed, the simplex method gives lots that need no tolerance.
        chosen = np.rint(highs.getSolution().col_value[:count])
        highs.changeColsBounds(count, setups, chosen, chosen)
        highs.changeColsIntegrality(count, setups, np.zeros(count, np.uint8))
        highs.setOptionValue("time_limit", highs.getRunTime() + 1)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        shares, made = np.array(highs.getSolution().col_value[count:]), np.zeros(self.free.shape)
        np.add.at(made, self.lots, np.where(shares > 1e-11, shares, 0) * self.amounts)
        return made
