"""The release. `bench` resumes only rows of the same one, so raise it when a result changes."""

__version__ = "0.3.3"
