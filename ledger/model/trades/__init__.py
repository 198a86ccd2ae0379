"""Trades, their adjustments, and the adjustments of positions."""
