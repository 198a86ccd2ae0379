"""The log on `eventsourcing`: mapper, Merkle tree, snapshots, SQLite and PostgreSQL."""
