"""Units in which HiGHS's absolute tolerances mean the same for every row and column."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg

from .program import Program

_HINT = 0.02
"""The weight of a bound or an integer's coefficient, either of which may be a big M."""


@dataclass(frozen=True)
class Scaling:
    """HiGHS sees x / columns, and each row times `rows`. All are powers of two, so none rounds."""

    columns: np.ndarray
    """(n,), and 1 for an integer."""
    rows: np.ndarray
    """(m,)"""
    spans: np.ndarray
    """(m,): the ratio of each row's largest term to its smallest, at typical values."""


def scaling_of(program: Program, typical: np.ndarray, size: float) -> Scaling:
    """Bring continuous variables from their `typical` values to about `size`.

    A row's continuous coefficients, or if it has none its others, are then centred on 1.
    """
    columns = np.where(program.integer, 1.0, 2.0 ** np.rint(np.log2(typical / size)))
    matrix, count = program.magnitudes, len(program.limits)
    rows = np.arange(count).repeat(np.diff(matrix.indptr))
    logs = np.log2(matrix.data * columns[matrix.indices])
    continuous = ~program.integer[matrix.indices]
    counted = continuous | (np.bincount(rows, continuous, count) == 0)[rows]
    least, most = _ends(rows[counted], logs[counted], count)
    smallest, largest = _ends(rows, np.log2(matrix.data * typical[matrix.indices]), count)
    return Scaling(columns, 2.0 ** -np.rint((least + most) / 2), 2.0 ** (largest - smallest))


def typical_values(program: Program) -> np.ndarray:
    """(n,): sizes at which the terms of each row are most alike, and like its limit.

    This is Curtis and Reid's least squares in logarithms. The unknowns are the size of each
    column and of each row's terms; the limits tie them to the model's units.
    """
    m, n = program.matrix.shape
    if program.integer.all():
        return np.ones(n)
    entries = program.magnitudes.tocoo()
    free = ~program.integer[entries.col]
    ends = np.abs([program.low, program.high])
    _, bounded = np.nonzero(known := (ends > 0) & (ends < 1e20))
    limited = np.flatnonzero((abs(program.limits) > program.noise) & (abs(program.limits) < 1e20))

    # Each hint says that one unknown is near a value; columns come first, then rows.
    hinted = np.concatenate([bounded, n + limited, n + entries.row[~free]])
    hints = np.log2(
        np.concatenate([ends[known], abs(program.limits[limited]), entries.data[~free]])
    )
    weights = np.repeat([_HINT, 1, _HINT], [len(bounded), len(limited), (~free).sum()])
    # Each continuous entry says that row − column = log|a|.
    i, j, logs = n + entries.row[free], entries.col[free], np.log2(entries.data[free])
    links = csr_array((np.ones(len(i)), (i, j)), shape=(m + n, m + n))
    diagonal = (
        np.bincount(hinted, weights, m + n) + np.bincount(np.append(i, j), None, m + n) + 1e-6
    )
    right = np.bincount(hinted, weights * hints, m + n) + np.bincount(i, logs, m + n)
    right = right - np.bincount(j, logs, m + n)
    normal = diags_array(diagonal) - links - links.T
    sizes, _ = cg(normal, right, rtol=1e-4, maxiter=500, M=diags_array(1 / diagonal))
    return np.where(program.integer, 1.0, 2.0 ** np.clip(sizes[:n], -300, 300))


def _ends(rows: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest of the values in each row; 0 for a row that has none."""
    least, most = np.full((2, count), np.nan)
    np.fmin.at(least, rows, values)
    np.fmax.at(most, rows, values)
    return np.nan_to_num(least), np.nan_to_num(most)
