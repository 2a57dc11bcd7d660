"""Trigeiro, Thomas and McClain's instances: exact beside HiGHS and SCIP, and the heuristics.

    python benchmarks/trigeiro.py FOLDER [--seconds S] [--jobs N] [--large-seconds S]

Every solve has a process of its own, held to one core, as HiGHS would use more (Linux only). The
peers get the textbook's model, with each big M the lesser of what capacity allows and the demand
that remains. Their clocks start once that model is built; that of exact includes building. The
exit status is 1 if two answers contradict each other.
"""

import argparse
import math
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from queue import SimpleQueue
from statistics import mean
from typing import Any, NamedTuple

from measuring import MEGABYTE

import lotproof
from lotproof.instances.readers.trigeiro import is_trigeiro_file
from lotproof.solving.settings import GAP, TIME_LIMIT

PUBLISHED = {
    "G30, unit times 1": 37_721,
    "G62": 61_746,
    "G53": 74_634,
    "G69": 130_596,
    "G57": 136_509,
    "G72": 287_929,
}
"""Belvaux and Wolsey's optima (2000), as quoted in Lemoine-OR/LotSizingDataModel.Benchmarks."""
HEURISTICS = "trigeiro", "fix-and-optimise", "lot-for-lot"
LARGE = {"item_count": 200, "horizon": 52, "time_between_orders": 3, "load": 1}


class Answer(NamedTuple):
    cost: float = math.inf
    bound: float = 0.0
    is_proved: bool = False
    seconds: float = math.nan
    peak: float = math.nan
    """In MB."""

    @property
    def gap(self) -> float:
        """It is 100% without a plan."""
        return 1 - self.bound / self.cost


def textbook(p: Any, new: Any, add: Any, total: Any) -> Any:
    """Gives a solver the rows, and returns the objective. `new(is_binary)` makes a variable."""
    m, (count, horizon) = p.machine, p.machine.demand.shape
    costs, times = [], [[] for _ in range(horizon)]
    for i in range(count):
        before, unit_time, setup_time = 0, float(m.unit_time[i]), float(m.setup_time[i])
        for t in range(horizon):
            x, stock, y = new(False), new(False), new(True)
            most = min(m.demand[i, t:].sum(), max(m.capacity[t] - setup_time, 0) / unit_time)
            add(x + before - stock == float(m.demand[i, t]))
            add(x - float(most) * y <= 0)
            times[t].append(unit_time * x + setup_time * y)
            rates = (float(each[i, t]) for each in (m.setup_cost, m.holding_cost, m.unit_cost))
            costs += [rate * each for rate, each in zip(rates, (y, stock, x), strict=True)]
            before = stock
    for t in range(horizon):
        add(total(times[t]) <= float(m.capacity[t]))
    return total(costs)


def by_highs(p: Any, seconds: float) -> Answer:
    import highspy

    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": GAP, "time_limit": seconds}
    for option, value in options.items():
        highs.setOptionValue(option, value)

    def new(is_binary: bool) -> Any:
        return highs.addBinary() if is_binary else highs.addVariable()

    cost, start = textbook(p, new, highs.addConstr, highs.qsum), time.perf_counter()
    highs.minimize(cost)
    info, is_proved = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    cost = info.objective_function_value if highs.getSolution().value_valid else math.inf
    return Answer(cost, max(info.mip_dual_bound, 0), is_proved, time.perf_counter() - start)


def by_scip(p: Any, seconds: float) -> Answer:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/time": seconds, "limits/gap": GAP})

    def new(is_binary: bool) -> Any:
        return scip.addVar(vtype="B" if is_binary else "C")

    scip.setObjective(textbook(p, new, scip.addCons, pyscipopt.quicksum))
    start = time.perf_counter()
    scip.optimize()
    cost = scip.getObjVal() if scip.getNSols() else math.inf
    is_proved = scip.getStatus() in ("optimal", "gaplimit")
    return Answer(cost, max(scip.getDualbound(), 0), is_proved, time.perf_counter() - start)


PEERS = {"HiGHS": by_highs, "SCIP": by_scip}


def _answer(data: dict[str, Any], method: str, seconds: float, core: int) -> Answer:
    os.sched_setaffinity(0, {core})
    p = lotproof.load(data)
    if method in PEERS:
        return PEERS[method](p, seconds)
    r = lotproof.solve(p, method, time_limit=seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEGABYTE
    cost = math.inf if r.cost is None else r.cost
    return Answer(cost, r.lower_bound or 0.0, r.status == "optimal", r.seconds, peak)


def answer(p: Any, method: str, seconds: float, free_cores: SimpleQueue) -> Answer:
    """A solve that crashes or hangs counts as one with no plan."""
    core = free_cores.get()
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        try:
            solve = pool.apply_async(_answer, (p.to_dict(), method, seconds, core))
            return solve.get(2 * seconds + 30)
        except multiprocessing.TimeoutError:
            print(f"{p.name}: {method} gave no answer", file=sys.stderr)
            return Answer()
        finally:
            free_cores.put(core)


def table(headings: str, rows: list[list[Any]]) -> None:
    print(f"\n| {headings} |\n|---{'|--:' * headings.count('|')}|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")


def percent(shares: list[float], statistic: Any = mean) -> str:
    return f"{statistic(shares):.2%}" if shares else "–"


def report_solvers(found: dict[str, dict[str, Answer]], solvers: list[str]) -> None:
    open_to_all = [each for each in found.values() if not any(each[s].is_proved for s in solvers)]
    rows = []
    for solver in solvers:
        own = [each[solver] for each in found.values()]
        gaps = (
            [a.gap for a in own if not a.is_proved],
            [each[solver].gap for each in open_to_all],
            [a.gap for a in own if not a.is_proved and a.cost < math.inf],
        )
        lacking = sum(a.cost == math.inf for a in own)
        rows.append([solver, sum(a.is_proved for a in own), *map(percent, gaps), lacking])
    shared = f"on the {len(open_to_all)} that none proves | on the rest that has a plan"
    table(
        f"solver | proved of {len(found)} | mean gap on the rest | {shared} | no plan",
        rows,
    )


def report_heuristics(found: dict[str, dict[str, Answer]]) -> None:
    rows = []
    for method in HEURISTICS:
        solved = [(each[method], each) for each in found.values() if each[method].cost < math.inf]
        over = [a.cost / best_known(each) - 1 for a, each in solved]
        bounds = [(a, max(b.bound for b in each.values())) for a, each in solved]
        most = [a.cost / bound - 1 for a, bound in bounds if bound]
        times = [each[method].seconds for each in found.values()]
        figures = percent(over), percent(over, max), percent(most)
        rows.append([method, len(solved), *figures, f"{mean(times):.2f} s", f"{max(times):.2f} s"])
    excess = "mean excess over the best known plan | worst | mean over the best bound"
    table(f"heuristic | plans | {excess} | mean time | longest", rows)


def best_known(answers: dict[str, Answer]) -> float:
    return min(each.cost for each in answers.values())


def cost_of(a: Answer) -> str:
    return f"{a.cost:,.1f}" if a.cost < math.inf else "no plan"


def shown(a: Answer) -> str:
    return f"{cost_of(a)}, " + (f"proved in {a.seconds:.1f} s" if a.is_proved else f"{a.gap:.2%}")


def contradictions(found: dict[str, dict[str, Answer]]) -> list[str]:
    """A published optimum is both a cost and a bound."""
    return [
        f"{name}: the bound of {method} is above the cost of {other}"
        for name, answers in found.items()
        for method, claim in answers.items()
        for other, plan in answers.items()
        if claim.bound > plan.cost * (1 + 1e-6)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=5, help="for each solver and instance")
    parser.add_argument("--jobs", type=int, default=2, help="solves at a time")
    parser.add_argument("--large-seconds", type=float, default=TIME_LIMIT, help="0 leaves it out")
    options = parser.parse_args()
    files = filter(is_trigeiro_file, sorted(options.folder.glob("*")))
    if not (instances := {p.name: p for p in map(lotproof.load, files)}):
        parser.error(f"{options.folder} holds no file in Trigeiro's format")
    solvers = ["exact", "HiGHS", *["SCIP"] * bool(find_spec("pyscipopt"))]
    work = [(p, m, options.seconds) for p in instances.values() for m in (*solvers, *HEURISTICS)]
    if "G30" in instances:
        items = [item | {"unit_time": 1} for item in instances["G30"].parameters["items"]]
        variant = instances["G30"].replace(name="G30, unit times 1", items=items)
        work.append((variant, "exact", options.seconds))
    [large] = lotproof.generate("multi-item-capacitated", 1, ranges=LARGE)
    work = [(large, "exact", options.large_seconds)] * bool(options.large_seconds) + work

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    modules = ["highspy", "lotproof.solving.running", "lotproof.solving.proving"]
    multiprocessing.set_forkserver_preload([*modules, "lotproof.solvers.heuristics.subproblems"])
    found: dict[str, dict[str, Answer]] = {}
    free_cores: SimpleQueue = SimpleQueue()
    for core in os.sched_getaffinity(0):
        free_cores.put(core)
    with ThreadPoolExecutor(options.jobs) as pool:
        answers = pool.map(lambda each: answer(*each, free_cores), work)
        for (p, method, _), each in zip(work, answers, strict=True):
            found.setdefault(p.name, {})[method] = each
    published = {name: cost for name, cost in PUBLISHED.items() if name in found}
    for name, cost in published.items():
        found[name]["the literature"] = Answer(cost, cost)

    print(f"{options.seconds:g} s for each solver. The gap is 1 − bound / cost; no plan is 100%.")
    report_solvers(of_the_set := {name: found[name] for name in instances}, solvers)
    report_heuristics(of_the_set)
    rows = [[name, f"{cost:,}", shown(found[name]["exact"])] for name, cost in published.items()]
    table("instance | published optimum | exact", rows)
    if options.large_seconds:
        a = found[large.name]["exact"]
        rows = [["200 items, 52 periods", shown(a), f"{a.seconds:.0f} s", f"{a.peak:.0f} MB"]]
        table("generated instance | exact | time | peak memory", rows)
    rows = [
        [name, *(shown(each[s]) for s in solvers), *(cost_of(each[h]) for h in HEURISTICS)]
        for name, each in of_the_set.items()
    ]
    table(" | ".join(["instance", *solvers, *HEURISTICS]), rows)
    print("", *(faults := contradictions(found)), sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
