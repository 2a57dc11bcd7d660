"""Summaries of benchmark results, as tables, figures and a page."""
