"""Disputes, and what waits for a second operator."""
