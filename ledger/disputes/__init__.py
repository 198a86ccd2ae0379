"""What would have been, and what differs: replay, drill, diff and reconcile.

Code belongs here if it compares the ledger with another version of events. Nothing here writes to a ledger.
"""
