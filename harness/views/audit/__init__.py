"""An audit as one screen of findings, and as a page."""
