"""The log, on `eventsourcing`: its application, recorders and mapper, with the Merkle tree and snapshots.

Code belongs here if it stores events or reads them back, in SQLite or PostgreSQL. No other package imports
`eventsourcing`.
"""
