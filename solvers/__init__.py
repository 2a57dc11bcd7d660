"""The methods: `exact`, `reduced`, and the papers' heuristics."""
