"""Shipments of any sizes, with Hill's closed forms."""
