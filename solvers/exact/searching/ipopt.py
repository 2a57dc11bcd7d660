"""A local solve with the tapes' exact and sparse derivatives: by Ipopt, if it is installed."""

import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.linalg import lapack

from .assembly import Assembly

_NARROWEST = 1e-12
_LARGEST = 1e100
_MOST_FOR_NEWTON, _MOST_FOR_SLSQP = 20, 400
HAS_IPOPT = find_spec("cyipopt") is not None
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
    # The systems are sparse and already scaled; MUMPS's set-up would take longer than solving them.
    "mumps_mem_percent": 50,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}
_COLD_START = {"mu_init": 1e-2, "bound_push": 1e-2, "bound_frac": 1e-2, "max_iter": 150}


class LocalProblem:
    """The variables that can move between `low` and `high`, under the `live` rows.

    Ipopt sees functions scaled to unit slope at the start, and variables or their logarithms
    measured from the start, in ranges at least 1 wide. That matters: Ipopt first moves a variable
    off its bound, and ends the process if the range is too narrow for rounding to allow that.
    """

    def __init__(
        self,
        assembly: Assembly,
        start: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        live: np.ndarray,
    ) -> None:
        start = np.where(assembly.logarithmic, np.fmax(start, 1e-100), np.nan_to_num(start))
        self._assembly, self._start = assembly, np.clip(start.clip(-_LARGEST, _LARGEST), low, high)
        size = np.abs(self._start)
        moving = assembly.free & (high - low > _NARROWEST * np.maximum(size, 1e-200))
        self._columns = columns = np.flatnonzero(moving)
        self._low, self._high = low[columns], high[columns]
        self._logarithmic = assembly.logarithmic[columns]
        reach = np.minimum(self._high - self._low, np.maximum(size[columns], 1))
        ratio = np.fmin(np.log(self._high / self._low), 1.0)
        self._unit, self._origin = np.where(self._logarithmic, ratio, reach), self._start[columns]

        used = np.zeros(len(live) + 1, dtype=bool)
        used[assembly.gradients[1, moving[assembly.gradients[2]]]] = True
        used[0], used[1:] = True, used[1:] & live
        self._functions = np.flatnonzero(used)
        function_number, column_number = used.cumsum() - 1, moving.cumsum() - 1

        def renumbered(table: np.ndarray) -> list[np.ndarray]:
            place, function, *by = table[:, used[table[1]] & moving[table[2:]].all(axis=0)]
            return [place, function_number[function], *(column_number[i] for i in by)]

        self._values, self._slopes, self._curves = map(
            renumbered, (assembly.values, assembly.gradients, assembly.hessians)
        )
        self._of_rows = self._slopes[1] > 0
        self._scale, self._last = np.ones(len(self._functions)), b""

    def solve(
        self, fallback: np.ndarray, deadline: float, cold: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The point where Ipopt stops, within the bounds, and a multiplier for every row.

        A row that no moving variable touches gets its multiplier from `fallback`. A `cold` start
        is one that may be far from any optimum.
        """
        multipliers, self._deadline = fallback.copy(), deadline
        if not len(self._columns):
            return self._start, multipliers
        y = np.zeros(len(self._columns))
        count = len(self._functions)
        if count == 1 and len(y) <= _MOST_FOR_NEWTON and (settled := self._newton(y)) is not None:
            return self._point(settled), multipliers
        _, slopes, curves = self._evaluate(y)
        sizes = np.bincount(self._slopes[1], np.abs(slopes), count).astype(float)
        sizes += np.bincount(self._curves[1], np.abs(curves), count)
        self._scale, self._last = 1 / np.where(sizes > 1e-200, sizes, 1.0), b""
        self._scale[0] *= self._assembly.blocks
        equality = self._assembly.equality[self._functions[1:]]
        y, found = self._by_ipopt(y, equality, cold) if HAS_IPOPT else self._by_slsqp(y, equality)
        found = np.nan_to_num(found * self._scale[1:] / self._scale[0], posinf=0, neginf=0)
        multipliers[self._functions[1:] - 1] = np.where(equality, found, np.maximum(found, 0))
        return self._point(y), multipliers

    def _by_ipopt(
        self, y: np.ndarray, equality: np.ndarray, cold: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        import cyipopt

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
        for option, value in (_OPTIONS | _COLD_START if cold else _OPTIONS).items():
            solver.add_option(option, value)
        with _holding_ctrl_c() as self._interrupts:
            y, info = solver.solve(y)
        return y, info["mult_g"]

    def _by_slsqp(self, y: np.ndarray, equality: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """It is dense and uses no Hessian, so it suits small problems only."""
        from scipy.optimize import minimize

        def jacobian(y: np.ndarray) -> np.ndarray:
            dense = np.zeros((len(equality), len(y)))
            np.add.at(dense, self.jacobianstructure(), self.jacobian(y))
            return dense

        def rows(kind: str, which: np.ndarray) -> dict[str, Any]:
            room, slopes = lambda y: -self.constraints(y)[which], lambda y: -jacobian(y)[which]
            return {"type": kind, "fun": room, "jac": slopes}

        def reached(point: np.ndarray) -> None:
            y[:] = np.nan_to_num(point)
            if time.monotonic() > self._deadline:
                raise TimeoutError

        low, high, multipliers = self._scaled(self._low), self._scaled(self._high), 0.0 * equality
        if len(y) > _MOST_FOR_SLSQP or equality.sum() > len(y):
            return y, multipliers
        with suppress(TimeoutError), warnings.catch_warnings(action="ignore"):
            found = minimize(
                lambda y: np.nan_to_num(self.objective(y), nan=_LARGEST),
                y.copy(),
                callback=reached,
                jac=self.gradient,
                method="SLSQP",
                bounds=np.array([low, high]).T,
                constraints=[rows("eq", equality), rows("ineq", ~equality)],
                options={"ftol": 1e-15, "maxiter": 200},
            )
            reached(found.x)
        active, free = (
            equality | (self.constraints(y) > -1e-8),
            (low + 1e-9 < y) & (y < high - 1e-9),
        )
        slopes = jacobian(y)[active][:, free].T
        multipliers[active] = np.linalg.lstsq(slopes, -self.gradient(y)[free])[0]
        return y, multipliers

    def _newton(self, y: np.ndarray) -> np.ndarray | None:
        """Projected Newton steps, which take less time than starting Ipopt. None if they falter."""
        low, high, before = self._scaled(self._low), self._scaled(self._high), np.inf
        for _ in range(8):
            cost, slope, hessian = self.objective(y), self.gradient(y), np.zeros((len(y), len(y)))
            np.add.at(hessian, self.hessianstructure(), self.hessian(y, np.zeros(0), 1.0))
            free = ~(((y <= low) & (slope >= 0)) | ((y >= high) & (slope <= 0)))
            factor, failed = lapack.dpotrf(hessian[free][:, free], lower=True)
            if failed or not cost <= before + 1e-14 * abs(cost):
                return None
            y, before = y.copy(), cost
            step = lapack.dpotrs(factor, slope[free], lower=True)[0] if free.any() else slope[free]
            y[free] = np.clip(y[free] - step, low[free], high[free])
            if np.abs(step).max(initial=0) < 1e-6:
                return y
        return None

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        return np.where(self._logarithmic, np.log(x / self._origin), x - self._origin) / self._unit

    def _point(self, y: np.ndarray) -> np.ndarray:
        point, step = self._start.copy(), y * self._unit
        x = np.where(self._logarithmic, self._origin * np.exp(step), self._origin + step)
        point[self._columns] = np.fmin(np.fmax(x.clip(-1e40, 1e40), self._low), self._high)
        return point

    def _evaluate(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The functions' values, and the entries of their gradients and Hessians."""
        if y.tobytes() != self._last:
            outputs, defined = self._assembly.outputs(self._point(y))
            scale, unit, (place, f) = self._scale, self._unit, self._values
            values = (
                np.bincount(f, outputs[place], len(scale))
                + self._assembly.constants[self._functions]
            )
            # Ipopt takes a shorter step when a value is NaN, but cannot survive a NaN derivative.
            finite = np.where(np.abs(outputs) < np.inf, outputs, 0.0)
            place, f, i = self._slopes
            slopes = finite[place] * scale[f] * unit[i]
            place, f, i, j = self._curves
            curves = finite[place] * scale[f] * unit[i] * unit[j]
            self._cache = (
                values * (scale if defined else np.nan),
                np.fmin(np.fmax(slopes, -_LARGEST), _LARGEST),
                np.fmin(np.fmax(curves, -_LARGEST), _LARGEST),
            )
            self._last = y.tobytes()
        return self._cache

    def _values_in_time(self, y: np.ndarray) -> np.ndarray:
        """One line search of Ipopt's may take a thousand steps. NaN ends each of them at once."""
        if HAS_IPOPT and time.monotonic() > self._deadline and y.tobytes() != self._last:
            return np.full(len(self._functions), np.nan)
        return self._evaluate(y)[0]

    # The callbacks that cyipopt looks for. Ipopt adds up entries that have the same position.

    def objective(self, y: np.ndarray) -> float:
        return self._values_in_time(y)[0]

    def gradient(self, y: np.ndarray) -> np.ndarray:
        return np.bincount(self._slopes[2], self._evaluate(y)[1] * ~self._of_rows, len(y))

    def constraints(self, y: np.ndarray) -> np.ndarray:
        return self._values_in_time(y)[1:]

    def jacobianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._slopes[1][self._of_rows] - 1, self._slopes[2][self._of_rows]

    def jacobian(self, y: np.ndarray) -> np.ndarray:
        return self._evaluate(y)[1][self._of_rows]

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        """With a further entry, of 0, as cyipopt takes an empty Hessian for a missing one."""
        i, j = self._curves[2:]
        return np.append(np.maximum(i, j), 0), np.append(np.minimum(i, j), 0)

    def hessian(self, y: np.ndarray, multipliers: np.ndarray, weight: float) -> np.ndarray:
        entries = np.append(weight, multipliers)[self._curves[1]] * self._evaluate(y)[2]
        return np.append(np.fmin(np.fmax(entries, -1e250), 1e250), 0.0)

    def intermediate(self, *_: float) -> bool:
        return not self._interrupts and time.monotonic() < self._deadline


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
