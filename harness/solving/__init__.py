"""Methods, settings, the result, and the one place that gives a verdict."""
