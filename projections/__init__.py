"""Read models: SQLite tables that are calculated from the events, with the queries on them, one module a subject.

Code belongs here if it indexes or adds up what events state. It holds no clearing rule, and every table can be
deleted and recalculated from the log.
"""
