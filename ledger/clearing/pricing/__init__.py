"""Prices as they are given and corrected, the market data beside them, and Black's formula (HKCC Proc. 2.3)."""
