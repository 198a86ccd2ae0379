"""Money in collateral accounts: marking, deposits, calls, cover and withdrawals (HKCC Proc. 2.3 to 2.10)."""
