"""One file for each model that `reduced` serves."""
