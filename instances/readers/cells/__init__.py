"""The rows of a file, and what one cell may mean, whatever stands around it."""
