"""Recomputes the papers' tables. A paper's slips are repeated here, and never in the models.

Each paper's module has `tables(paper, slip)`: the computed value of every printed cell, by table
and row, with one named slip repeated or none.
"""

from typing import Any

Tables = dict[str, dict[str, list[Any]]]
