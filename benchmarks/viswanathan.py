"""Tests Viswanathan's claim: equal shipments gain as hb/hv rises, and Goyal's policy as D/P rises.

python benchmarks/viswanathan.py [COUNT]
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

import lotproof
from lotproof.studies.reproduce.nurcholis import cost_ratio

HOLDING_RATIOS = (1, 1.25, 1.5, 2, 3, 5, 10)
LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
TIE = 1e-9


def ratios(p: Any, holding_ratios: Sequence[float], loads: Sequence[float]) -> np.ndarray:
    """(hb/hv, D/P): the cost of deliver-what-is-produced over that of equal shipments."""

    def ratio(holding: float, load: float) -> float:
        hb, P = holding * p.vendor_holding_cost, p.demand / load
        return cost_ratio(p.replace(buyer_holding_cost=hb, production_rate=P, max_shipments=2000))

    return np.array([[ratio(holding, load) for load in loads] for holding in holding_ratios])


def main(count: int = 100) -> None:
    instances = lotproof.generate("unequal-shipments", count, seed=1)
    found = np.array([ratios(p, HOLDING_RATIOS, LOADS) for p in instances])
    goyal_wins, equal_wins = found < 1 - TIE, found > 1 + TIE
    for name, axis, sign, before, after in (
        ("hb/hv", 1, 1, equal_wins, goyal_wins),
        ("D/P", 2, -1, goyal_wins, equal_wins),
    ):
        against = (sign * np.diff(found, axis=axis) < -TIE).swapaxes(axis, 2)
        turned = np.logical_or.accumulate(before, axis=axis) & after
        print(
            f"As {name} rises, the ratio moves against the claim in {against.mean():.1%} of steps"
        )
        print("  by step:", ", ".join(f"{share:.0%}" for share in against.mean(axis=(0, 1))))
        lines = turned.any(axis=axis)
        print(f"  the winner changes against the claim in {lines.sum()} of {lines.size} lines")
    print("Goyal's policy wins, by D/P:", ", ".join(f"{s:.0%}" for s in goyal_wins.mean((0, 1))))
    print("and by hb/hv:", ", ".join(f"{s:.0%}" for s in goyal_wins.mean((0, 2))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
