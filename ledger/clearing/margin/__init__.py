"""What positions and deliveries must cover, and the limits on them (HKCC Proc. 2.2 and chapter 5)."""
