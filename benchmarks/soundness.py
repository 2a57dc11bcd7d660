"""Runs `exact` against `reduced`. A bound of either above the other's cost is a fault.

python benchmarks/soundness.py [--count 500] [--seed 1] [--jobs 2] [MODEL ...]
"""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor

from hard_instances import degenerate, stretched

import lotproof
from lotproof.models import BUILT_IN, Model

REQUIRED = 0.995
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[model.model for model in BUILT_IN])
    parser.add_argument("--count", type=int, default=500, help="instances of each kind a model")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print("| model | instances | faults | proved by `exact` | by `reduced` | slowest `exact` |")
    print("|---|--:|--:|--:|--:|--:|")
    passed = True
    with ProcessPoolExecutor(options.jobs) as pool:
        for model in options.models:
            kinds = stretched, degenerate
            instances = [p for kind in kinds for p in kind(model, options.count, options.seed)]
            pairs = list(pool.map(both, instances, chunksize=10))
            for instance, pair in zip(instances, pairs, strict=True):
                if is_fault(*pair) or any(result.status == "feasible" for result in pair):
                    kind = "FAULT" if is_fault(*pair) else "unproved"
                    found = [(r.method, r.cost, r.lower_bound, r.warnings) for r in pair]
                    print(kind, found, json.dumps(instance.to_dict()), file=sys.stderr)
            faults = sum(is_fault(*pair) for pair in pairs)
            shares = [
                sum(p[i].status in ("optimal", "infeasible") for p in pairs) / len(pairs)
                for i in (0, 1)
            ]
            slowest = max(exact.seconds for exact, _ in pairs)
            cells = (
                model,
                f"{len(pairs):,}",
                faults,
                *(f"{s:.1%}" for s in shares),
                f"{slowest:.1f} s",
            )
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            passed &= not faults and min(shares) >= REQUIRED
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
