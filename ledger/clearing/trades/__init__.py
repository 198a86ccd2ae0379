"""Trades and positions: registration, novation, adjustments, and what late facts change (HKCC Procedures chapter 1)."""
