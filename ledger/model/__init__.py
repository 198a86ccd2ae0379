"""The vocabulary: commands and events as frozen structs, and the aggregates into which events fold.

The chapters are those of `ledger.clearing`; the other modules hold what all of them share. No rule lives here.
"""
