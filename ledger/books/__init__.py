"""An open ledger: making one, writing to it, keeping its projections up with its log, backups and access tokens.

Code belongs here if it joins the rules, the log and the projections together. It holds no clearing rule itself.
"""
