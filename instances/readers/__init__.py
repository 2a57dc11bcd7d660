"""Users' files as text, documents and tables."""
