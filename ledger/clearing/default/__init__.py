"""A participant's default, and the house's own failure (HKCC Procedures chapter 8).

HKCC Rules 509, 510 and 706 are not in the texts, so a participant's default follows a public outline.
"""
