"""Expiry, exercise and physical delivery at both houses (HKCC Procedures chapter 2A; SEOCH Rules 502 and 503A)."""
