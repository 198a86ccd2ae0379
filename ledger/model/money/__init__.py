"""Marks, cash and other collateral."""
