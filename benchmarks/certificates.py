"""How many proofs the checker confirms, and how long it takes. A refuted proof fails the run."""

import argparse
import contextlib
import io
import runpy
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from random import Random
from statistics import median
from typing import Any, NamedTuple

import many_items
import user_models

import lotproof
from lotproof.instances.loading import bundled_names
from lotproof.models import BUILT_IN

EXAMPLES = Path(__file__).parents[1] / "examples"
FAMILIES = user_models.FAMILIES | many_items.FAMILIES
PLUGINS = {
    "planned-backorders": "planned_backorders.py",
    "crashing-with-store": "crashing_with_store.py",
    "trade-credit": "trade_credit.py",
    "joint-replenishment": "joint_replenishment.py",
    "many-buyers": "many_buyers.py",
}


class Trial(NamedTuple):
    name: str
    verdict: str
    reason: str
    seconds: float


@cache
def run_example(file: str) -> dict[str, Any]:
    with contextlib.redirect_stdout(io.StringIO()):
        return runpy.run_path(str(EXAMPLES / file))


def generated(model: str, seed: int) -> Any:
    if model in PLUGINS:
        run_example(PLUGINS[model])
    return next(iter(lotproof.generate(model, count=1, seed=seed)))


def users_model(family: str, seed: int) -> Any:
    return FAMILIES[family](Random(seed), user_models.Style())[0]


def example(file: str) -> Any:
    """An instance file, or the Pyomo model that a script builds."""
    return lotproof.load(EXAMPLES / file) if file.endswith(".toml") else run_example(file)["model"]


def trial(make: partial, time_limit: float) -> Trial | None:
    """None if `exact` has no proof to check."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "certificate.json"
        result = lotproof.solve(make(), time_limit=time_limit, certificate=file)
        if result.proof is None or result.status == "feasible" or not file.exists():
            return None
        start = time.process_time()
        found = lotproof.verify(file, time_limit)
    return Trial(
        " ".join(map(str, make.args)), found.verdict, found.reason, time.process_time() - start
    )


def studies(count: int, others: int) -> Iterator[tuple[str, list[partial]]]:
    def seeded(make: Callable, name: str, count: int) -> list[partial]:
        return [partial(make, name, seed) for seed in range(1, count + 1)]

    yield "bundled", [partial(lotproof.load, name) for name in bundled_names()]
    scripts = [f for f in EXAMPLES.glob("*.py") if "lotproof.solve(model)" in f.read_text("utf-8")]
    files = [f for f in EXAMPLES.glob("*.toml") if "\nmodel = " in "\n" + f.read_text("utf-8")]
    yield "examples", [partial(example, file.name) for file in sorted([*scripts, *files])]
    for model in BUILT_IN:
        size = others if model.model.startswith("multi-item") else count
        yield model.model, seeded(generated, model.model, size)
    for name in PLUGINS:
        yield name, seeded(generated, name, others)
    for name in FAMILIES:
        yield name, seeded(users_model, name, others)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="rows of the table; by default all")
    parser.add_argument("--count", type=int, default=200, help="of each single-item model")
    parser.add_argument("--others", type=int, default=6, help="of each other model and family")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print(
        "| instances | proofs | confirmed | refuted | median | slowest |\n|---|--:|--:|--:|--:|--:|"
    )
    refuted = 0
    with ProcessPoolExecutor(options.jobs) as pool:
        for name, makers in studies(options.count, min(options.count, options.others)):
            if options.names and name not in options.names:
                continue
            trials = [
                *filter(None, pool.map(partial(trial, time_limit=options.time_limit), makers))
            ]
            for each in (each for each in trials if each.verdict != "confirmed"):
                print(f"{each.name}: {each.verdict}: {each.reason}", file=sys.stderr)
            verdicts, seconds = [each.verdict for each in trials], [each.seconds for each in trials]
            refuted += verdicts.count("refuted")
            print(
                f"| {name} | {len(trials)} | {verdicts.count('confirmed')} "
                f"| {verdicts.count('refuted')} "
                f"| {median(seconds or [0]):.2f} s | {max(seconds, default=0):.1f} s |",
                flush=True,
            )
    return int(refuted > 0)


if __name__ == "__main__":
    sys.exit(main())
