"""Intervals that are sure to hold the values of expressions and their derivatives over boxes."""
