"""The part-period rule."""

import numpy as np

from lotproof.models import (
    DynamicLotSize,
    Runs,
)
from lotproof.models.core.base import Policy
from lotproof.models.schedules.base.runs import TIE

from .registry import register_heuristic
from .run_lengths import lengthen


@register_heuristic("dynamic-lot-size", "part-period", position=3)
def part_period(p: DynamicLotSize) -> Policy:
    """Lengthen a run while its holding cost does not exceed its setup cost."""

    def rule(runs: Runs, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        costs = p.run_costs(runs)
        holding, setup = costs["holding"][0], costs["setup"][0]
        ratio = np.divide(holding, setup, out=np.zeros_like(holding), where=setup > 0)
        return ratio, holding <= setup * TIE

    return lengthen(p, rule)
