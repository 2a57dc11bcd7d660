"""A local solve by Ipopt, in process, with the tape's exact derivatives."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import cyipopt
import numpy as np

from ..enclosing.calculus import Calculus

_NARROWEST = 1e-12
_LARGEST = 1e100
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "tol": 1e-10,
    "constr_viol_tol": 1e-12,
    "max_iter": 60,
    "mu_init": 1e-8,
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "bound_mult_init_method": "mu-based",
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    # The systems are tiny and already scaled; MUMPS's set-up would take longer than solving them.
    "mumps_mem_percent": 50,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}


class LocalProblem:
    """The variables that can move between `low` and `high`, under the `live` rows.

    Ipopt sees logarithms or scaled values, and functions scaled to unit slope at the start.
    """

    def __init__(
        self,
        calculus: Calculus,
        start: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        live: np.ndarray,
    ) -> None:
        self._calculus, self._start = calculus, np.clip(start, low, high)
        # Ipopt ends the process on a range that is empty once it is scaled.
        room = high - low > _NARROWEST * np.maximum(np.abs(self._start), 1e-200)
        self._moving = moving = np.flatnonzero(room[calculus.free])
        self._columns = columns = calculus.free[moving]
        self._low, self._high = low[columns], high[columns]
        self._logarithmic = calculus.logarithmic[moving]
        reach = np.minimum(self._high - self._low, np.maximum(np.abs(self._start[columns]), 1))
        self._unit = np.where(self._logarithmic, 1.0, reach)
        slopes = calculus.gradients[:, moving]
        self._rows = np.flatnonzero(live & slopes[1:].any(axis=1))
        functions = np.append(0, self._rows + 1)
        self._triangle = i, j = np.tril_indices(len(moving))
        self._places = (
            calculus.values[functions],
            slopes[functions],
            calculus.hessians[functions][:, moving[i], moving[j]],
        )
        self._scale, self._last = np.ones(len(functions)), b""

    def solve(self, fallback: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point where Ipopt stops, within the bounds, and a multiplier for every row.

        A row that no moving variable touches gets its multiplier from `fallback`.
        """
        multipliers = fallback.copy()
        if not len(self._moving):
            return self._start, multipliers
        y = self._scaled(self._start[self._columns])
        _, slopes, curves = self._evaluate(y)
        sizes = np.abs(slopes).sum(axis=1) + np.abs(curves).sum(axis=1)
        self._scale, self._last = 1 / np.where(sizes > 1e-200, sizes, 1.0), b""
        equality = self._calculus.equality[self._rows]
        # Ipopt refuses more equalities than variables, though some may repeat others.
        slack = 1e-13 * (equality.sum() > len(y))
        solver = cyipopt.Problem(
            n=len(y),
            m=len(equality),
            problem_obj=self,
            lb=self._scaled(self._low),
            ub=self._scaled(self._high),
            cl=np.where(equality, -slack, -np.inf),
            cu=slack * equality,
        )
        for option, value in _OPTIONS.items():
            solver.add_option(option, value)
        with _holding_ctrl_c() as self._interrupts:
            y, info = solver.solve(y)
        found = np.nan_to_num(info["mult_g"] * self._scale[1:] / self._scale[0], posinf=0, neginf=0)
        multipliers[self._rows] = np.where(equality, found, np.maximum(found, 0))
        return self._point(y), multipliers

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        return np.where(self._logarithmic, np.log(x), x / self._unit)

    def _point(self, y: np.ndarray) -> np.ndarray:
        point, x = self._start.copy(), np.where(self._logarithmic, np.exp(y), y * self._unit)
        point[self._columns] = np.fmin(np.fmax(x, self._low), self._high)
        return point

    def _evaluate(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if y.tobytes() != self._last:
            enclosure = self._calculus.at(self._point(y)[:, None])
            middle = enclosure.outputs.sum(axis=(1, 2)) / 2
            finite = np.where(np.isfinite(middle), middle, 0.0)
            (values, slopes, curves), (i, j) = self._places, self._triangle
            scale, unit = self._scale[:, None], self._unit
            # Ipopt takes a shorter step when a value is NaN, but cannot survive a NaN derivative.
            self._cache = (
                middle[values] * (self._scale if enclosure.defined()[0][0] else np.nan),
                np.clip(finite[slopes] * scale * unit, -_LARGEST, _LARGEST),
                np.clip(finite[curves] * scale * (unit[i] * unit[j]), -_LARGEST, _LARGEST),
            )
            self._last = y.tobytes()
        return self._cache

    # The callbacks that cyipopt looks for.

    def objective(self, y: np.ndarray) -> float:
        return self._evaluate(y)[0][0]

    def gradient(self, y: np.ndarray) -> np.ndarray:
        return self._evaluate(y)[1][0]

    def constraints(self, y: np.ndarray) -> np.ndarray:
        return self._evaluate(y)[0][1:]

    def jacobian(self, y: np.ndarray) -> np.ndarray:
        return self._evaluate(y)[1][1:].ravel()

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._triangle

    def hessian(self, y: np.ndarray, multipliers: np.ndarray, weight: float) -> np.ndarray:
        return np.nan_to_num(np.append(weight, multipliers) @ self._evaluate(y)[2])

    def intermediate(self, *_: float) -> bool:
        return not self._interrupts


@contextmanager
def _holding_ctrl_c() -> Iterator[list[tuple]]:
    """Note Ctrl-C in a list, and pass it on at the end: cyipopt swallows it in some callbacks."""
    held: list[tuple] = []
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield held
        return
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield held
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])
