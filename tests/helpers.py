"""Independent ways to an answer, and small conveniences."""

import json
import math
import signal
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import pyomo.environ as pyo
from scipy.stats import norm

from lotproof.models import BUILT_IN, LotModel
from lotproof.solvers import reduced

MODELS = [model.model for model in BUILT_IN]
REDUCED_MODELS = [model.model for model in BUILT_IN if reduced.applies_to(model)]
LOT_MODELS = [model.model for model in BUILT_IN if issubclass(model, LotModel)]
LOTPROOF = [sys.executable, "-m", "lotproof"]


def psi(k):
    return norm.pdf(k) - k * norm.sf(k)


def partitions(horizon):
    """Every way to cut periods 1…horizon into runs."""
    for cuts in product((False, True), repeat=horizon - 1):
        ends = [t for t, cut in enumerate(cuts, start=1) if cut] + [horizon]
        yield list(zip([1] + [end + 1 for end in ends[:-1]], ends, strict=True))


def at(value, t):
    return value[t - 1] if isinstance(value, list) else value


def dynamic_cost(p, runs):
    """By simulating the stock, period by period."""
    total = 0
    for start, end in runs:
        if end - start >= p.get("max_run_length", math.inf):
            return math.inf
        stock = sum(p["demand"][start - 1 : end])
        total += at(p["setup_cost"], start) * (stock > 0) + at(p["unit_cost"], start) * stock
        for t in range(start, end + 1):
            total += at(p["holding_cost"], t) * sum(p["demand"][t:end])
    return total


def consignment_cost(p, runs):
    """The sum of TRC, or the ledger, in the paper's own terms."""
    horizon, r, capacity = len(p["orders"]), p["holding_rate"], p.get("production_rate", math.inf)
    S = [max(0, order + mean) for order, mean in zip(p["orders"], p["change_mean"], strict=True)]

    def rates(t):
        Cv, Cb, Cw = (
            at(p[key], t) for key in ("production_cost", "purchase_price", "storage_cost")
        )
        if p["contract"] == "traditional":
            return r * (Cv + Cw), r * (Cv + Cw), r * (Cb + Cw)
        return r * Cv, r * Cb, r * Cw

    relevant = ledger = 0
    for start, end in runs:
        T, Q, Cs = end - start + 1, sum(S[start - 1 : end]), at(p["backorder_cost"], start)
        if capacity < Q or p.get("max_run_length", horizon) < T:
            return math.inf
        h1, h2, _ = rates(start)
        sigma = math.hypot(*p["change_sd"][start - 1 : end])
        m = norm.isf(h2 * T / Cs) if 2 * h2 * T < Cs else 0
        shared = (at(p["setup_cost"], start) + at(p["transport_cost"], start)) * (Q > 0)
        shared += Cs * sigma * psi(m)
        weighted = sum(t * S[start + t - 2] for t in range(1, T + 1))
        relevant += shared + h1 * (weighted - Q**2 / (2 * capacity)) + h2 * T * m * sigma
        ledger += shared + (at(p["order_cost"], start) + at(p["unloading_cost"], start)) * (Q > 0)
        ledger += sum((rates(t)[0] + rates(t)[2]) * sum(S[t:end]) for t in range(start, end + 1))
        ledger += sum(rates(t)[1] * m * sigma for t in range(start, horizon + 1))
    return ledger if p["objective"] == "system" else relevant


def runs_of(result):
    return [(run["start"], run["end"]) for run in result.policy["runs"]]


def scratch_model(objective, *rows, sense=pyo.minimize, **bounds):
    """A Pyomo model from lambdas. Variables named n… are integers."""
    model = pyo.ConcreteModel()
    for name, ends in bounds.items():
        domain = pyo.Integers if name.startswith("n") else pyo.Reals
        model.add_component(name, pyo.Var(bounds=ends, domain=domain))
    variables = [model.component(name) for name in bounds]
    model.objective = pyo.Objective(expr=objective(*variables), sense=sense)
    model.rows = pyo.ConstraintList()
    for row in rows:
        model.rows.add(row(*variables))
    return model


def read_rows(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def lines_in(path):
    return Path(path).read_bytes().count(b"\n") if Path(path).exists() else 0


def start(*arguments):
    """A child would go on ignoring Ctrl-C if the tests do, as in a background job."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(
            [*LOTPROOF, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
    finally:
        signal.signal(signal.SIGINT, before)
