"""The close of a clearing day and the calls during it, which use the lower chapters (HKCC Proc. 2.1 and 2.8)."""
