"""Results as terminal tables, plots, sheets and reports."""
