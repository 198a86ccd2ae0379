"""HKEX's own files. Each reader gives `Figures`, which become prices or are compared with the ledger's."""
