"""Looks for false verdicts, on the built-in models and on models as users write them.

python benchmarks/soundness.py [--count 500] [--users 5720] [--seed 1] [--jobs 2] [NAME ...]
"""

import argparse
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import chain
from typing import Any

from built_models import FAMILIES as BUILT
from curved_plans import FAMILIES as CURVED
from curved_plans import steep_batches
from hard_instances import degenerate, stretched
from many_items import FAMILIES as MANY_ITEMS
from more_models import STUDIES
from rewrites import Trial, built_trial, thoroughly, trial
from user_models import FAMILIES

import lotproof
from lotproof.models import BUILT_IN, LotModel, Model
from lotproof.models.core.final import Edits
from lotproof.solvers import reduced

REQUIRED = 0.995
REQUIRED_OF_USERS = 0.98
REQUIRED_OF_STEEP = 0.9
ROUNDING = 1e-13
"""The two methods' policies are priced separately, each in double precision."""


def is_fault(first: lotproof.Result, second: lotproof.Result) -> bool:
    if first.cost is None or second.cost is None:
        return not first.status == second.status == "infeasible"
    return any(
        bound is not None and bound > cost * (1 + ROUNDING)
        for bound, cost in ((first.lower_bound, second.cost), (second.lower_bound, first.cost))
    )


def both(instance: Model) -> tuple[lotproof.Result, lotproof.Result]:
    return lotproof.solve(instance, "exact"), lotproof.solve(instance, "reduced")


def against_reduced(instance: Model, is_thorough: bool = False) -> Trial:
    """A bound of either exact method above the other's cost is a fault."""
    pair = both(instance)
    found = [(r.method, r.cost, r.lower_bound, r.warnings) for r in pair]
    proved = all(result.status in ("optimal", "infeasible") for result in pair)
    story = f"{found} {json.dumps(instance.to_dict())}"
    outcome = Trial(proved, "the methods disagree" * is_fault(*pair), pair[0].seconds, story)
    if not (is_thorough and pair[1].status == "optimal" and not outcome.fault):
        return outcome
    with Edits() as edits:
        instance.hold(model := instance.formulate(), pair[1].policy, edits)
    return thoroughly(outcome, instance, model)


def in_one_batch(instances: Sequence[Model]) -> list[Trial]:
    """The same, with `exact` given all the instances at once."""
    pairs = zip(
        lotproof.solve_many(instances, "exact"), lotproof.solve_many(instances), strict=True
    )
    return [
        Trial(
            pair[0].status in ("optimal", "infeasible"),
            "the methods disagree" * is_fault(*pair),
            pair[0].seconds,
            json.dumps(instance.to_dict()),
        )
        for instance, pair in zip(instances, pairs, strict=True)
    ]


def studies(pool: Executor, options: argparse.Namespace) -> Iterator[tuple[str, Iterator, float]]:
    """Each study's name, its trials, and the share of them that must be proved."""

    def wanted(*names: str) -> bool:
        return not options.names or bool({*names} & {*options.names})

    def run(study: Callable, cases: Sequence, **more: Any) -> Iterator[Trial]:
        thorough = [i % options.every == 0 for i in range(len(cases))]
        return pool.map(partial(_call, study), cases, thorough, **more)

    def seeds(count: int) -> range:
        return range(options.seed * count, (options.seed + 1) * count)

    batches = []
    for model in (
        model.model for model in BUILT_IN if reduced.applies_to(model) and wanted(model.model)
    ):
        kinds = stretched, degenerate
        instances = [p for kind in kinds for p in kind(model, options.count, options.seed)]
        yield model, run(against_reduced, instances, chunksize=10), REQUIRED
        if isinstance(instances[0], LotModel):
            batches.append(instances[::5])
    if batches:
        yield "those lot models, in batches", chain(*pool.map(in_one_batch, batches)), REQUIRED
    for name, study in STUDIES.items():
        if wanted("options", name):
            yield name, run(study, seeds(options.many)), REQUIRED
    for group, families, examine, count in (
        ("users", FAMILIES, trial, -(-options.users // len(FAMILIES))),
        ("built", BUILT, built_trial, 3 * options.many),
        ("many", MANY_ITEMS, trial, options.many),
        ("curved", CURVED, trial, options.many),
    ):
        for name, family in families.items():
            if wanted(group, family.__name__):
                yield name, run(partial(examine, family), seeds(count)), REQUIRED_OF_USERS
    if wanted("curved", "steep_batches"):
        trials = run(partial(trial, steep_batches), seeds(options.many))
        yield "the same with very steep costs", trials, REQUIRED_OF_STEEP


def _call(study: Callable, case: Any, is_thorough: bool) -> Trial:
    return study(case, is_thorough=is_thorough)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", help='models, families, "options", "users", "built", "many" or "curved"'
    )
    parser.add_argument("--count", type=int, default=500, help="instances of each kind per model")
    parser.add_argument("--users", type=int, default=5720, help="users' models in all")
    parser.add_argument(
        "--many", type=int, default=100, help="models in each of the slower studies"
    )
    parser.add_argument(
        "--every", type=int, default=10, help="each such trial has a debug solution and the checker"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print("| model | instances | faults | proved | confirmed | slowest `exact` |")
    print("|---|--:|--:|--:|--:|--:|")
    passed = True
    with ProcessPoolExecutor(options.jobs) as pool:
        for name, results, required in studies(pool, options):
            trials = list(results)
            for each in (each for each in trials if each.fault or not each.proved):
                print(
                    f"FAULT: {each.fault}:" if each.fault else "unproved:",
                    each.story,
                    file=sys.stderr,
                )
            faults = sum(bool(each.fault) for each in trials)
            share = sum(each.proved for each in trials) / len(trials)
            slowest = max(each.seconds for each in trials)
            print(
                f"| {name} | {len(trials):,} | {faults} | {share:.1%} "
                f"| {sum(each.verified is True for each in trials)} of "
                f"{sum(each.is_asked for each in trials)} | {slowest:.1f} s |",
                flush=True,
            )
            passed &= not faults and share >= required
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
