"""The expression language: its functions and its parser."""
