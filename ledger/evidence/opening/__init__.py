"""A ledger's state at a close, as the file that opens the next ledger."""
