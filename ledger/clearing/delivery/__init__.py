"""HKCC Procedures chapter 2A, and the exercise rules of both houses."""
