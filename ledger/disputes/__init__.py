"""What would have been, and what differs: replay, drill, diff and reconcile. Nothing here writes to a ledger."""
