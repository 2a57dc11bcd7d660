"""Benchmark runs: many instances and methods, isolated, in parallel, and resumable."""
