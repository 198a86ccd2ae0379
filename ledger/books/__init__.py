"""An open ledger: making one, writing to it, keeping its projections up with its log, and backing it up."""
