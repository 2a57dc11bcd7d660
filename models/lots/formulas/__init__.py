"""The model that is stated wholly in its instance."""
