"""Models over periods: their base classes, and one file per model."""
