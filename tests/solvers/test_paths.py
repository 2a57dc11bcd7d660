"""The proof of a schedule from its duals, against enumeration and with faults planted in it."""

import math
from itertools import combinations, pairwise
from random import Random

import numpy as np
import pytest

import lotproof
from lotproof.models.schedules.base import run_network
from lotproof.solvers.exact.searching.linear import paths

# One lot costs 50 + 1 + 2 + 3 + 4, and any other plan has two setups.
ONE_LOT = {"model": "dynamic-lot-size", "demand": [1] * 5, "setup_cost": 50, "holding_cost": 1}


@pytest.mark.parametrize("seed", range(30))
def test_any_costs_against_every_chain_of_runs(seed, monkeypatch):
    monkeypatch.setattr(paths, "_SHORT", 1)
    stream, options = Random(seed), [math.inf, math.inf, 1e13, -0.7, 0, 0.1, 3.3]
    costs = np.array(
        [[stream.choice(options) if s + j < 6 else math.inf for j in range(6)] for s in range(6)]
    )
    cuts = (each for count in range(6) for each in combinations(range(1, 6), count))
    best = min(math.fsum(costs[s, e - s - 1] for s, e in pairwise((0, *c, 6))) for c in cuts)
    found = paths.cheapest_path(
        lambda width: iter([(0, costs[:2, :width]), (2, costs[2:, :width])]), 6, 6, math.inf
    )
    assert best >= found.bound == pytest.approx(best, rel=1e-12)
    chain = sum(costs[s - 1, e - s] for s, e in found.point) if found.point else math.inf
    assert chain == pytest.approx(best)


def test_a_long_run_that_matters_is_let_in(monkeypatch):
    monkeypatch.setattr(paths, "_SHORT", 1)
    result = lotproof.solve(ONE_LOT)
    assert (result.status, result.proof, result.cost) == ("optimal", "checked", 60)


def test_a_run_that_stays_left_out_gives_no_proof(monkeypatch):
    labels = paths.labels
    monkeypatch.setattr(paths, "labels", lambda b, n: labels(((s, c[:, :4]) for s, c in b), n))
    result = lotproof.solve(ONE_LOT)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 104, None)


@pytest.mark.parametrize(
    "duals",
    [
        [0, 50, 100, 150, 200, 250],
        [0, 50, 51, 53, 56, 250],
        [190, 240, 241, 243, 246, 250],
        [0, *[math.nan] * 4, 250],
        [0, *[math.inf] * 4, 250],
    ],
)
def test_wrong_duals_cannot_prove_lot_for_lot(duals, monkeypatch):
    monkeypatch.setattr(paths, "labels", lambda *_: (np.array(duals, float), np.ones(6, int)))
    result = lotproof.solve(ONE_LOT)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 250, None)


def test_without_time_the_short_runs_give_a_plan(no_time):
    result = lotproof.solve(ONE_LOT | {"demand": [1] * 1000}, time_limit=no_time)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 100 * 95, None)


def test_too_many_runs_cost_only_the_certificate(monkeypatch):
    assert lotproof.solve(ONE_LOT, verify=True).verified
    monkeypatch.setattr(run_network, "MAX_CANDIDATES", 5)
    result = lotproof.solve(ONE_LOT, verify=True)
    assert (result.status, result.cost, result.verified) == ("optimal", 60, None)
    assert "too many candidate runs" in result.warnings[0]
