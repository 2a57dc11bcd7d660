"""How long a period is, and which period each row or column belongs to."""
