"""What every model needs: the base class, fields, errors, ranges and the registry."""
