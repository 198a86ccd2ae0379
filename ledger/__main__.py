"""`python -m ledger` is the `clearledger` command."""

from ledger.cli import main

raise SystemExit(main())
