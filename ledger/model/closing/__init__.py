"""The close of a clearing day, and calls during it."""
