"""What the models over periods share."""
