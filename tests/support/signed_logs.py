"""A small ledger that grows, with checkpoints of it, of a fork of it, and of other ledgers."""

from ledger import Ledger, keygen


def admit(ledger, *names):
    for name in names:
        ledger.submit({"type": "admit", "participant": name, "at": "2024-04-24T09:00"})


def write_signed_logs(folder):
    """my.db has `old` and `new`. fork.db shares only its opening; other.db and seoch.db share nothing."""
    key, _ = keygen(folder / "house")
    keygen(folder / "other")

    def sign(ledger, name, **more):
        ledger.checkpoint(key=key, out=folder / f"{name}.checkpoint", **more)
        ledger.checkpoint(key=key, out=folder / f"{name}.note", note=True)

    with Ledger.init(folder / "my.db") as ledger:
        ledger.backup(folder / "fork.db")
        ledger.backup(folder / "short.db")
        admit(ledger, "A")
        sign(ledger, "old")
        admit(ledger, "B", "C")
        sign(ledger, "new", since=folder / "old.checkpoint")
    with Ledger(folder / "fork.db") as ledger:
        admit(ledger, "X")
        sign(ledger, "fork-old")
        admit(ledger, "B", "C")
        sign(ledger, "fork-new", since=folder / "fork-old.note")
    for name, house in (("other", "HKCC"), ("seoch", "SEOCH")):
        with Ledger.init(folder / f"{name}.db", house=house) as ledger:
            sign(ledger, name)
