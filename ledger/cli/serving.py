"""The verbs for the console and its tokens, and for the demo."""

import signal
from contextlib import suppress

from ledger.api import Ledger
from ledger.cli.verbs import DB, OUTPUT, Options, Verb, flag, show, tell


def _serve(options: Options) -> None:
    if not 0 <= options.port < 1 << 16:
        options.wrong("a port is from 0 to 65535")
    # A service is stopped with this signal. It must still remove its temporary files.
    with suppress(ValueError):  # only the main thread may say so
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Ledger(options.db) as ledger:
        ledger.serve(
            host=options.host, port=options.port, key=options.key, public_url=options.public_url, announce=tell
        )


def _token(options: Options) -> None:
    if bool(options.role) == bool(options.participant):
        options.wrong("give --role or --participant")
    with Ledger(options.db) as ledger:
        tell(ledger.token(role=options.role, participant=options.participant, name=options.name))


def _tokens(options: Options) -> None:
    with Ledger(options.db) as ledger:
        show(options, ledger.tokens())


def _revoke(options: Options) -> None:
    with Ledger(options.db) as ledger:
        tell(f"Revoked token {ledger.revoke(options.token)}")


def _demo(options: Options) -> None:
    from ledger.demo.tour import tour

    tour(options.db, tell)


def _examples(options: Options) -> None:
    from ledger.demo.examples import copy_examples

    tell(f"Wrote {', '.join(copy_examples(options.folder))} in {options.folder}")


VERBS = [
    Verb(
        "serve",
        "the console and the HTTP API; it prints a link that signs you in",
        "my.db --port 8000 --key house.key",
        _serve,
        (
            DB,
            flag("--port", "by default 8000; 0 takes any that is free", metavar="N", type=int, default=8000),
            flag("--host", "by default only this machine", default="127.0.0.1"),
            flag("--key", "the private key that signs packs; by default one made for this run", metavar="FILE"),
            flag("--public-url", "where users reach it through a proxy, as https://example.com/ledger", metavar="URL"),
        ),
    ),
    Verb(
        "token",
        "print a new token for the console and the API",
        "my.db --role operator --name 'Night desk'",
        _token,
        (
            DB,
            flag("--role", "an auditor reads everything; an operator also writes", choices=["auditor", "operator"]),
            flag("--participant", "who then sees only its own accounts", metavar="P"),
            flag("--name", "recorded as `by` on what the token writes"),
        ),
    ),
    Verb("tokens", "list the tokens", "my.db", _tokens, (DB, *OUTPUT)),
    Verb(
        "revoke",
        "revoke a token, and end its sessions",
        "my.db 5f3a9c1e",
        _revoke,
        (DB, flag("token", "its id, or the token itself", metavar="TOKEN")),
    ),
    Verb(
        "demo",
        "build a simulated ledger, and show what it answers",
        "demo.db",
        _demo,
        (flag("db", "where to keep it; by default it is deleted", metavar="DB", nargs="?"),),
    ),
    Verb(
        "examples",
        "write small simulated files to start from",
        "examples",
        _examples,
        (flag("folder", "where to put them", metavar="FOLDER"),),
    ),
]
