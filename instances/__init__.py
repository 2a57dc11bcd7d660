"""Instances: the bundled examples, the papers' printed values, readers and generators."""
