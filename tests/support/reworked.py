"""What the tests of corrections ask of a book."""

import re


def totals(book, kind):
    return book.sums("postings", "account", {"kind": kind})


def behind(book, account, kind):
    """The ids of the commands whose events `explain` names for an account's last posting of a kind."""
    row = [each for each in book.ledger.explain(account=account).rows if each["kind"] == kind][-1]
    named = {int(each) for each in re.findall(r"\d+", str(row["events"]))}
    return {each["command"] for each in book.ledger.history().rows if each["seq"] in named}


def calls(book):
    """What each account has still to pay."""
    return book.sums("obligations", "account", {"direction": "pay"}, "outstanding")
