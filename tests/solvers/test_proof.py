"""Each line that a bound rests on, against exact fractions or a known optimum."""

import math
import time
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from debug_solution import DebugSolution
from helpers import scratch_model
from scipy.sparse import csr_array

import lotproof
from lotproof.solvers.exact.enclosing import taylor
from lotproof.solvers.exact.reading.families import undivided
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.assembly import Assembly
from lotproof.solvers.exact.searching.batch import Batch
from lotproof.solvers.exact.searching.blocks import search as block_search
from lotproof.solvers.exact.searching.blocks.node import Node
from lotproof.solvers.exact.searching.boxes import Boxes
from lotproof.solvers.exact.searching.linear import highs
from lotproof.solvers.exact.searching.linear.program import Program
from lotproof.solvers.exact.searching.linear.scaling import Scaling
from lotproof.solvers.exact.searching.multipliers import Anchors
from lotproof.solvers.exact.searching.search import BoxSearch
from lotproof.solvers.exact.searching.space import Space
from lotproof.solvers.outcome import Outcome
from lotproof.solving.verdict import judge

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
exact = np.vectorize(Fraction, otypes=[object])


def box_search(model):
    whole = undivided(read_model(model).problem.with_tolerances())
    return BoxSearch(Assembly(whole, [Space(whole.families[0], 0.0)]), 1e-8, math.inf)


def boxes_of(search, *ends):
    return Boxes.of(*np.array(ends, float).T[:, None], len(search.space.rows.equality))


def program(costs, matrix, limits, low, high):
    rows, columns = np.shape(matrix)
    data = np.array(costs, float), 0.0, csr_array(np.array(matrix, float)), np.array(limits, float)
    ends = np.full(columns, low, float), np.full(columns, high, float)
    return Program(*data, np.zeros(rows, bool), np.zeros(rows), *ends, np.zeros(columns, bool))


@pytest.mark.parametrize(
    ("bound", "status", "reported"),
    [
        (100 - 0.9e-6, "optimal", 100 - 0.9e-6),
        (100 - 1.1e-6, "feasible", 100 - 1.1e-6),
        (100 + 0.9e-6, "optimal", 100),
        (100 + 1.1e-6, "feasible", None),
    ],
)
def test_optimal_means_within_the_gap(bound, status, reported):
    verdict = judge(Outcome(bound=bound), 100, 1e-8)
    assert (verdict.status, verdict.bound) == (status, reported)


def test_taylors_theorem_is_not_used_where_the_function_is_undefined():
    search = box_search(scratch_model(lambda x: (x - 1) ** 2.5 + (x - 3) ** 2, x=(0, 2)))
    batch = Batch(search.space, boxes_of(search, (0, 2), (1.5, 2)))
    batch.monotonicity_test(none := np.zeros((0, 2), bool))
    batch.expand(None, none)
    for partly_undefined, smooth in (batch.taylor_bound(), batch.mean_value_form()):
        assert partly_undefined == -math.inf < smooth


def test_a_box_that_is_set_aside_still_counts_in_the_bound():
    for step in ("close", "cutoff_test"):
        search = box_search(scratch_model(lambda x: x + 1 / x, x=(1, 9)))
        boxes, search.best.cost = boxes_of(search, (1, 2), (2, 9)), 5.0
        boxes.bound[:] = 1, 7
        getattr(search, step)(boxes, *[boxes.bound > 5] * (step == "close"))
        assert search.floor == 7


@pytest.mark.parametrize("items", [1, 6])
def test_a_wide_gap_leaves_the_bound_below_a_well_that_was_never_found(items):
    def cost(*xs):
        return sum(10 + (x - 1) ** 2 / 1000 - pyo.exp(-(((x - 7.3) * 1e4) ** 2)) for x in xs)

    result = lotproof.solve(scratch_model(cost, **{f"x{i}": (0, 9) for i in range(items)}), gap=0.5)
    assert result.lower_bound <= 9.04 * items < result.cost


def test_a_dual_of_the_wrong_sign_bounds_nothing():
    least_x_up_to_5 = program([1], [[1]], [5], 0, 10)
    assert least_x_up_to_5.dual_bound(np.ones(1), np.zeros(1), np.full(1, 10.0)).value <= 0


def test_a_reduced_cost_that_is_taken_for_0_is_not_checked():
    """x has no upper bound, and its reduced cost 0.3 − 3 × 0.1 is a little below 0."""
    lp = program([0.3], [[-3]], [-6], 0, math.inf)
    found = lp.dual_bound(np.array([-0.1]), lp.low, lp.high)
    assert (found.value, found.checked) == (pytest.approx(0.6), False)
    assert lp.dual_bound(np.array([-0.1]), lp.low, np.full(1, 9.0)).checked


@pytest.mark.parametrize("reach", [0, 1e6], ids=["in the total", "in the reduced costs"])
def test_the_dual_bound_allows_for_rounding(reach):
    stream = np.random.default_rng(1)
    for _ in range(100):
        matrix, duals = stream.normal(size=(3, 2)), -stream.random(3)
        lp = program(matrix.T @ duals, matrix, stream.normal(size=3), -reach, reach)
        reduced = exact(lp.costs) - exact(matrix).T @ exact(duals)
        true = exact(duals) @ exact(lp.limits) - Fraction(reach) * abs(reduced).sum()
        assert true - Fraction(1e-7) < lp.dual_bound(duals, lp.low, lp.high).value <= true


def test_the_mean_value_form_allows_for_rounding():
    stream = np.random.default_rng(2)
    value, (down, up) = stream.normal(size=200), stream.random((2, 3, 200))
    gradient = stream.random((3, 2, 200)) * [[-1], [1]]
    drops = np.maximum(-exact(gradient[:, 0]) * exact(up), exact(gradient[:, 1]) * exact(down))
    short = exact(value) - drops.sum(axis=0) - exact(taylor.first_order(value, gradient, -down, up))
    assert (short >= 0).all() and (short < 1e-13).all()


def test_the_lagrangian_sum_allows_for_rounding():
    stream = np.random.default_rng(3)
    values, weights = stream.normal(size=(4, 200)), stream.normal(size=(3, 200))
    true = exact(values[0]) + (exact(values[1:]) * exact(weights)).sum(axis=0)
    low, high = exact(taylor.weighted_sum(np.stack([values, values], axis=1), weights))
    assert (low <= true).all() and (true <= high).all() and (high - low < 1e-13).all()


def test_the_sum_over_blocks_allows_for_rounding():
    stream, every = np.random.default_rng(4), np.arange(9)
    node = Node(SimpleNamespace(block=every), every, *[np.zeros(0)] * 5)
    for values in stream.normal(size=(100, 9)):
        assert (
            0 <= exact(values).sum() + Fraction(0.1) - Fraction(node.total(values, 0.1)[0]) < 1e-12
        )


def test_a_multiplier_of_the_wrong_sign_bounds_nothing(monkeypatch):
    """With λ = −5 the Lagrangian would be above 2, the least cost."""
    monkeypatch.setattr(Batch, "_improve_multipliers", lambda *_: None)
    model = scratch_model(
        lambda x: x + 1 / x, lambda x: pyo.exp(x) + pyo.sin(x) <= 4.5, x=(0.9, 1.3)
    )
    search = box_search(model)
    batch = Batch(search.space, search.space.roots)
    batch.monotonicity_test(none := np.zeros((0, 1), bool))
    batch.expand(Anchors(np.ones((1, 1, 1)), np.full((1, 1, 1), -0.01)), none)
    assert batch.live.all() and not batch.weights.any() and batch.taylor_bound()[0] <= 2


def loose_store():
    """Five items with an EOQ of 1 to 5 each, in a store that holds 20. The least cost is 30."""
    ranges = {f"x{i}": (0.1, 9) for i in range(5)}
    return scratch_model(
        lambda *xs: sum(i * i / x + x for i, x in enumerate(xs, 1)),
        lambda *xs: sum(xs) <= 20,
        **ranges,
    )


def test_a_price_of_the_wrong_sign_bounds_nothing(monkeypatch):
    solve, seen = block_search.solve_master, []

    def wrong(*arguments):
        seen.append(mix := solve(*arguments))
        return replace(mix, prices=np.full(1, -0.5), gain=math.inf)

    monkeypatch.setattr(block_search, "solve_master", wrong)
    monkeypatch.setattr(block_search.BlockSearch, "look_for_points", lambda *_: False)
    result = lotproof.solve(loose_store(), time_limit=0.5)
    assert seen and result.lower_bound <= 30


def test_a_program_that_highs_refuses_gives_no_claim():
    lp = program([1], [[1e16]], [1], 1, 2)
    plain = Scaling(np.ones(1), np.ones(1), np.ones(1))
    answer = highs.Highs(lp, plain, 1.0, integer=False).solve(time.monotonic() + 9)
    assert (answer.status, answer.claim) == (highs.Status.kSolveError, -math.inf)


def watched(source):
    lotproof.solve(model := source())
    with (debug := DebugSolution(model)).watching():
        lotproof.solve(source())
    return debug


def store():
    return lotproof.build(
        lotproof.load("putri", {"constraints.a": "order_quantity + safety_stock <= 90"})
    )


@pytest.mark.parametrize("source", [store, loose_store, lambda: lotproof.build("capacitated-year")])
def test_no_step_discards_the_optimum(source):
    debug = watched(source)
    assert debug.checks and not debug.faults


def test_the_debug_solution_finds_a_step_that_loses_the_optimum(monkeypatch):
    second_order = taylor.second_order
    monkeypatch.setattr(taylor, "second_order", lambda *terms: second_order(*terms) + 1e-3)
    assert watched(lambda: lotproof.build("regina-cup-supplier")).faults == {"Taylor"}
