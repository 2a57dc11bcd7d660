"""The capacitated plan, with its formulation and the rows that tighten it."""
