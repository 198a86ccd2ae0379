"""How answers are written out: terminal tables, CSV, JSON, workbooks, HTML documents and the daily statement.

What the command line, the console and packs share in laying out or saving an answer belongs here. The questions
themselves belong in `ledger.views`, and anything that needs an HTTP request in `ledger.web`.
"""
