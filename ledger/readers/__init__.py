"""Readers of every kind of file that `load` takes."""
