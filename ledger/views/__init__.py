"""Questions and their answers: every view, and how a question picks a moment, a state of knowledge and filters.

Code belongs here if it turns the log and the projections into rows. Unlike a projection, it may call the rules.
Laying out the rows is left to `ledger.reports`.
"""
