"""What models are made of: base classes, fields, functions, errors and the registry."""
