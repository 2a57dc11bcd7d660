"""What the models with numeric decisions share."""
