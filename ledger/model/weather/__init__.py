"""Severe weather, and what it does to services."""
