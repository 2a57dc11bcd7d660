"""Many small problems of one shape, searched in one set of arrays. Each keeps its own bound."""
