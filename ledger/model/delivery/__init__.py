"""Expiry, exercise and delivery."""
