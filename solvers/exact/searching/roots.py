"""The boxes that a search starts from."""

import numpy as np

from lotproof.models.core.errors import InputError

from ..enclosing.calculus import Calculus
from ..reading.problem import Problem
from .boxes import Boxes
from .rows import Rows

_PASSES = 20


def bounded_box(problem: Problem, rows: Rows) -> Boxes | None:
    """Finite ranges for all variables, from the constraints where need be. None if infeasible."""
    box = Boxes.whole(problem.low, problem.high, len(problem.rows))
    if (box.low > box.high).any():
        return None
    if _open(box).any():
        nothing = np.zeros(0, dtype=int)
        values = Calculus(problem, rows.chosen, nothing, nothing)
        for _ in range(_PASSES):
            before = _open(box).sum()
            if not rows.tighten(box, values.over(box.low, box.high))[0]:
                return None
            box.live[:] = True
            if _open(box).sum() in (0, before):
                break
    if _open(box).any():
        raise unbounded(problem, *_open(box)[:, :, 0])
    return box


def unbounded(problem: Problem, below: np.ndarray, above: np.ndarray) -> InputError:
    """The error for variables that lack a lower or an upper bound."""
    lines = []
    for i in np.flatnonzero(below | above)[:10]:
        sides = " or ".join(s for s, lacks in (("lower", below[i]), ("upper", above[i])) if lacks)
        lines.append(
            f'the variable "{problem.variables[i].name}" is unbounded: it has no {sides} bound; '
            "give it one with bounds=(low, high)"
        )
    return InputError("\n".join(lines))


def first_boxes(whole: Boxes, rows: Rows) -> Boxes:
    """One box for each combination of discrete choices, narrowed by the linear rows."""
    boxes = rows.enumerate_choices(whole[np.zeros(1, dtype=int)])
    for _ in range(2):
        boxes = boxes[rows.tighten(boxes)]
    return boxes


def _open(box: Boxes) -> np.ndarray:
    return np.isinf(np.array([box.low, box.high]))
