"""Everything that is served over HTTP: the console's pages, the API, and signing in to them.

Routes, sessions, links and charts belong here. Figures come from `ledger.views`, and file formats from
`ledger.reports`. Start at `server.py`, which puts the application together.
"""
