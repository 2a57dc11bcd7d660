"""Several items that share one machine over a horizon."""
