"""The searches that close the gap between a feasible point and a lower bound."""
