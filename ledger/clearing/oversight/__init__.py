"""Control of the ledger itself: disputes, and what waits for a second operator. The rulebook has no such chapter."""
