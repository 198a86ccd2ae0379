"""The log, on `eventsourcing`: its application, recorders and mapper, with the Merkle tree and snapshots."""
