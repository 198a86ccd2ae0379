"""The demo: a simulated market, and a tour of what the ledger answers about it."""
