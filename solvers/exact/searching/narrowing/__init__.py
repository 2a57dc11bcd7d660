"""Ranges that hold every point which is as cheap as the best one so far."""
