"""Encloses the broken line through the partial sums of some terms, and its derivatives."""

import numpy as np

from ..reading.specials import PartialSums
from .intervals import OUTWARD, ULP


def enclose(kind: PartialSums, x: np.ndarray) -> np.ndarray:
    """From (2, N) to (2, N). Beyond the terms the line is level."""
    terms, x = np.array(kind.terms), x - kind.first
    x = x + ULP * np.abs(x) * OUTWARD
    if kind.order == 2:
        return np.where(np.ceil(x[0]) <= x[1], np.inf, 0.0) * OUTWARD
    if kind.order == 1:
        return _hull(np.pad(terms, 1), np.floor(x[0]) + 1, np.floor(x[1]) + 1)
    sums = np.append(0.0, terms.cumsum())
    ends = np.interp(x, np.arange(len(sums)), sums)
    corners = np.where(np.ceil(x[0]) <= x[1], _hull(sums, np.ceil(x[0]), np.floor(x[1])), ends)
    values = np.vstack([ends, corners])
    reach = np.clip(np.ceil(x[1]), 0, len(terms)).astype(int)
    rounding = (reach + 4) * ULP * np.append(0.0, np.abs(terms).cumsum())[reach]
    return np.array([values.min(axis=0), values.max(axis=0)]) + rounding * OUTWARD


def _hull(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """(2, N): the least and the greatest of the values from each `first` to its `last`."""
    first, last = np.clip([first, last], 0, len(values) - 1).astype(int)
    edges, padded = np.array([first, last + 1]).T.ravel(), np.append(values, 0.0)
    return np.array([extreme.reduceat(padded, edges)[::2] for extreme in (np.minimum, np.maximum)])
