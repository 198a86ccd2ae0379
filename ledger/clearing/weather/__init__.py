"""Typhoons, extreme conditions and black rain (HKCC Procedures chapter 6; HKFE currency procedures 5.1)."""
