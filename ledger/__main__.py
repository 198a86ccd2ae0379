"""`python -m ledger` is the `clearledger` command."""

from ledger.app.cli import main

raise SystemExit(main())
