"""From a Pyomo model to a problem in normal form."""
