"""Material for a new user: a simulated market, a tour of its ledger, and the copying of the example files."""
