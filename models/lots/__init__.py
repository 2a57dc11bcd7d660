"""Models with numeric decisions: their base classes, and one file per model."""
