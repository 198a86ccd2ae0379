"""Everything that turns a user's file into commands: one module for each format, and the parsing that they share.

A reader checks the form of a command. Whether the rules allow it is decided in `ledger.clearing`.
"""
