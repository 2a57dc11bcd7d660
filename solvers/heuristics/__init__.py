"""The heuristics, as their papers give them, faults included. Each returns decisions only."""

from lotproof.models.core.registry import import_modules

from .registry import EXACT_METHODS, Heuristic, heuristics_of, register_heuristic

__all__ = ["EXACT_METHODS", "Heuristic", "heuristics_of", "register_heuristic"]

import_modules(__name__)
