"""Verify a clearledger pack with only Python 3.11 and `cryptography`.

    python verify_pack.py PACK.zip PUBLIC_KEY [CHECKPOINT]

PUBLIC_KEY holds one or more PEM keys, and any of them may have signed. The exit status is 0 if the pack passes, and 1
if it does not. The README.md in a pack describes the format, in the order of the checks here.
"""

import csv
import io
import json
import re
import sys
from base64 import b64decode
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal, getcontext
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from zipfile import ZipFile

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key

Json = dict[str, Any]
Event = SimpleNamespace  # an event's own fields, with its `seq`, `stream`, `version` and `topic`
Totals = dict[tuple[str, str, str], Any]  # by account, series or asset, and "long", "short" or "amount"

HOUSES = ("HKCC/", "SEOCH/")
TABLES = ("opening", "closing", "positions", "cash", "postings", "trades", "prices")
NOT_CHECKED = (
    "`clearledger verify` also works out cash.csv, the prices in positions.csv, and the columns at, booked, by,"
    " formula, rule, method and corrects. Here they rest on the signature. It is also stricter about the form of"
    " files and events"
)


class Failed(Exception):
    pass


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Failed(fault)


# Signature and files


def trusted_keys(path: str) -> dict[str, Ed25519PublicKey]:
    blocks = re.findall(rb"-----BEGIN PUBLIC KEY-----.+?-----END PUBLIC KEY-----", Path(path).read_bytes(), re.DOTALL)
    keys = map(load_pem_public_key, blocks)
    return {key.public_bytes_raw().hex(): key for key in keys if isinstance(key, Ed25519PublicKey)}


def signed_statement(content: bytes, kind: str, keys: dict[str, Ed25519PublicKey]) -> Json:
    text = content.decode()
    signed = json.loads(text)
    require((signed["kind"], signed["format"]) == (kind, 1), f"this is not a {kind} of format 1")
    require(signed["public_key"] in keys, f"the {kind} is not signed by a key that was given")
    _, rest = re.split(r'"statement"\s*:\s*', text, maxsplit=1)
    statement, length = json.JSONDecoder().raw_decode(rest)
    keys[signed["public_key"]].verify(
        bytes.fromhex(signed["signature"]), f"clearledger {kind} 1\n{rest[:length]}".encode()
    )
    return dict(statement)


def check_files(pack: ZipFile, files: Json) -> None:
    expected = {"manifest.json", "events.jsonl", *files, *(f"{name}.csv" for name in TABLES)}
    listed = sorted(["manifest.json", *files])
    require(sorted(pack.namelist()) == listed == sorted(expected), "a file is missing, or is not in the manifest")
    for name, stated in files.items():
        content = pack.read(name)
        require(
            (len(content), sha256(content).hexdigest()) == (stated["size"], stated["sha256"]), f"{name} was altered"
        )


# Proofs: RFC 9162, sections 2.1.3.2 and 2.1.4.2


def climb(node: bytes, index: int, last: int, path: Iterable[str]) -> tuple[str, str]:
    """From a node to the root. Also gives the root of the tree that ends with that node."""
    root = earlier_root = node
    for sibling in map(bytes.fromhex, path):
        require(last, "a proof is too long")
        if index & 1 or index == last:
            root, earlier_root = (sha256(b"\1" + sibling + each).digest() for each in (root, earlier_root))
            while index and not index & 1:
                index, last = index >> 1, last >> 1
        else:
            root = sha256(b"\1" + root + sibling).digest()
        index, last = index >> 1, last >> 1
    require(not last, "a proof is too short")
    return root.hex(), earlier_root.hex()


def proved_events(pack: ZipFile, name: str, manifest: Json) -> Iterator[Event]:
    previous, size = 0, manifest["known_at"]
    for line in map(json.loads, pack.open(name) if name in manifest["files"] else ()):
        place = {field: line[field] for field in ("seq", "stream", "version", "topic")}
        seq, heading = line["seq"], "".join(f"{value}\n" for value in place.values())
        require(previous < seq <= size, f"event {seq} is repeated or out of order")
        root, _ = climb(sha256(f"\0{heading}{line['state']}".encode()).digest(), seq - 1, size - 1, line["proof"])
        require(root == manifest["root"] and heading.count("\n") == 4, f"event {seq} is not in the tree")
        lists = dict.fromkeys(("moves", "postings", "dues", "positions", "balances", "accounts"), ())
        yield Event(**lists | json.loads(line["state"])["event"] | place | {"unsealed": False})
        previous = seq


def checkpoint_head(content: bytes, keys: dict[str, Ed25519PublicKey]) -> tuple[int, str]:
    """The size and root in a checkpoint, which is signed JSON or a C2SP signed note."""
    text, _, signatures = content.partition("\n\n\N{EM DASH} ".encode())
    if not signatures:
        statement = signed_statement(content, "checkpoint", keys)
        return statement["size"], statement["root"]
    for name, signature in re.findall(rb"(\S+) ([\w+/=]+)\n", signatures):
        for key in keys.values():
            if b64decode(signature)[:4] == sha256(name + b"\n\1" + key.public_bytes_raw()).digest()[:4]:
                key.verify(b64decode(signature)[4:], text + b"\n")
                _, size, root, *_ = text.split(b"\n")
                return int(size), b64decode(root).hex()
    raise Failed("the checkpoint is not signed by a key that was given")


def check_extends(manifest: Json, size: int, root: str) -> None:
    if (size, root) == (manifest["known_at"], manifest["root"]):
        return
    since = manifest.get("since", {})
    has_proof = (since.get("old_size"), since.get("new_size")) == (size, manifest["known_at"])
    require(
        has_proof, "no proof joins the two trees; ask for a pack made with `reconstruct --since` and this checkpoint"
    )
    shared, *path = [root, *since["proof"]] if size.bit_count() == 1 else since["proof"]
    index, last = size - 1, manifest["known_at"] - 1
    while index & 1:
        index, last = index >> 1, last >> 1
    roots = climb(bytes.fromhex(shared), index, last, path)
    require(roots == (manifest["root"], root), "the pack's tree does not extend the checkpoint's")


# Scope


class Scope:
    def __init__(self, stated: Json) -> None:
        kind, name, chosen = stated["kind"], stated["name"], stated.get("selection", {})
        self.subjects: list[str] = stated["subjects"]
        self.first, self.last = (date.fromisoformat(stated[each]).isoformat() for each in ("first", "last"))
        self.start, self.end = (chosen.get(each) and datetime.fromisoformat(chosen[each]) for each in ("start", "end"))
        self.accounts, self.series, self.products = (
            chosen.get(each, []) for each in ("accounts", "series", "products")
        )
        self.trades = [name] if kind == "trade" else chosen.get("trades", [])
        days = f"{self.first} to {self.last}"
        parts = (chosen or {kind: name}) | {
            "clearing days": days.replace("1900-01-01", "the first").replace("9000-01-01", "the last")
        }
        self.words = ", ".join(
            f"{key} {' or '.join(each) if type(each) is list else each}" for key, each in parts.items()
        )
        self.is_listed_on_trust = "clients" in chosen or bool(self.products and self.series)
        if kind == "selection":
            holders = [f"participant:{each}" for each in chosen.get("participants", [])] + self.accounts
            sound = self.subjects == ([] if self.trades else holders or self.series) and (self.subjects or self.trades)
        else:
            own = {"participant": f"participant:{name}", "account": name, "series": name, "trade": None}[kind]
            sound = not chosen and (kind == "trade" or own in self.subjects)
        require(sound, "the pack's subjects are not those of its scope")

    def is_before(self, event: Event) -> bool:
        return bool(event.day < self.first or (self.start and datetime.fromisoformat(event.at) < self.start))

    def is_within(self, event: Event) -> bool:
        is_after = event.day > self.last or (self.end and datetime.fromisoformat(event.at) > self.end)
        return not (self.is_before(event) or is_after)

    def has_series(self, name: str) -> bool:
        return name in (self.series or [name]) and (not self.products or name.split("-")[0] in self.products)

    def holds(self, account: str, series: str) -> bool:
        mine = account in (self.accounts or [account]) if self.trades else {account, series} & {*self.subjects}
        return bool(mine) and self.has_series(series)


# Completeness


def subjects_of(event: Event) -> set[str]:
    fields = {} if getattr(event, "idle", False) else vars(event)
    found = {fields.get(name, "") for name in ("account", "buyer", "seller", "source", "target", "series")}
    found |= {f"participant:{fields[name]}" for name in ("participant", "party") if name in fields}
    found |= {name for move in event.moves for name in move[:2]}
    found |= {posting[side] for posting in event.postings for side in ("account", "contra")}
    return found | {due["obligation"]["account"] for due in event.dues}


def covers(seal: Event | None, event: Event) -> bool:
    return seal is not None and event.seq < seal.seq and event.day <= seal.day


def legs(posting: Json) -> list[tuple[str, Decimal]]:
    return [(posting["account"], Decimal(posting["amount"])), (posting["contra"], -Decimal(posting["amount"]))]


def add(totals: Totals, event: Event, subjects: set[str], every_move: bool = False) -> None:
    for account, series, long, short, *_ in event.moves:
        if every_move or subjects & {account, series}:
            totals[account, series, "long"] += long
            totals[account, series, "short"] += short
    for posting in event.postings:
        for account, amount in legs(posting):
            if account in subjects:
                totals[account, posting["asset"], "amount"] += amount


def stated_by(seals: Iterable[Event]) -> Totals:
    totals: Totals = defaultdict(int)
    for seal in seals:
        for other, long, short in seal.positions:
            account, series = (seal.subject, other) if "/" in seal.subject else (other, seal.subject)
            totals[account, series, "long"], totals[account, series, "short"] = long, short
        totals |= {(seal.subject, asset, "amount"): Decimal(amount) for asset, amount in seal.balances}
    return totals


def holdings(totals: Totals) -> list[tuple[Any, ...]]:
    """Rows of account, item, long, short and amount: positions, then balances. Raw sums become sides here."""
    positions, balances = list[tuple[Any, ...]](), list[tuple[Any, ...]]()
    for (account, item, measure), total in sorted(totals.items()):
        if measure == "amount" and total:
            balances.append((account, item, None, None, total))
        elif measure == "long":
            short = totals[account, item, "short"]
            shortfall = min(total, short, 0)
            if (total, short) != (shortfall, shortfall):
                positions.append((account, item, total - shortfall, short - shortfall, None))
    return positions + balances


def check_seals(events: list[Event], scope: Scope) -> dict[str, Event]:
    """Returns the opening seals.

    It also notes on each event whether it is `unsealed`, and `new_for`: the subjects whose opening seal lacks it.
    """
    seals: dict[str, list[Event]] = {subject: [] for subject in scope.subjects}
    for event in events:
        if event.topic == "day.sealed/1" and event.subject in seals:
            seals[event.subject].append(event)
    openings = {subject: own[0] for subject, own in seals.items() if own and own[0].day < scope.first}
    for event in events:
        event.new_for = {each for each in subjects_of(event) & seals.keys() if not covers(openings.get(each), event)}
    last_close = next((each for each in reversed(events) if each.topic == "day.closed/1"), None)
    for subject, own in seals.items():
        opening = own[:1] if subject in openings else []
        totals, number = stated_by(opening), opening[0].number if opening else 0
        waiting = [each for each in events if subject in each.new_for and each.day <= scope.last]
        for seal in own[len(opening) :]:
            number += 1
            require(seal.number == number, f"a seal of {subject} is left out")
            covered = [each for each in waiting if covers(seal, each)]
            waiting = [each for each in waiting if not covers(seal, each)]
            counts = Counter({day: count for day, count in seal.counts if day <= scope.last})
            require(Counter(each.day for each in covered) == counts, f"an event of {subject} is left out")
            for event in covered:
                add(totals, event, {subject})
            adds_up = seal.day > scope.last or holdings(totals) == holdings(stated_by([seal]))
            require(adds_up, f"the events of {subject} do not add up to its seal of {seal.day}")
            for account, latest in seal.accounts:
                require(seals.get(account) and seals[account][-1].number >= latest, f"a seal of {account} is left out")
        require(not any(covers(last_close, each) for each in waiting), f"the last seal of {subject} is left out")
        for event in waiting:
            event.unsealed = True
    return openings


def check_streams(events: list[Event], undone: list[Event], scope: Scope) -> None:
    registered = {each.seq for each in events if each.topic == "trade.registered/1"}
    novated = {each.seq - 1 for each in events if each.topic == "trade.novated/1"}
    require(novated <= registered, "the registration of a trade is left out")
    for trade in scope.trades:
        versions = sorted(each.version for each in events + undone if each.stream == f"trade/{trade}")
        require(versions and versions == list(range(1, len(versions) + 1)), f"an event of trade {trade} is left out")
    undos = [each for each in events if each.topic == "load.undone/1"]
    require([each.version for each in undos] == list(range(1, len(undos) + 1)), "an undo is left out")
    for event in events:
        is_void = any(undo.to < event.seq < undo.seq for undo in undos)
        require(not is_void or event in undos, f"event {event.seq} was undone, and is shown as if it stood")
    for event in undone:
        require(any(undo.to < event.seq < undo.seq for undo in undos), f"event {event.seq} was not undone")


# Figures


def check_table(pack: ZipFile, name: str, columns: str, expected: list[tuple[Any, ...]]) -> None:
    """Numbers are compared by value. An apostrophe before a text is only there for spreadsheets."""
    rows = list(csv.DictReader(io.StringIO(pack.read(f"{name}.csv").decode("utf-8-sig"))))
    fault = f"{name}.csv does not follow from the events"
    require(len(rows) == len(expected), fault)
    for row, values in zip(rows, expected, strict=True):
        for column, value in zip(columns.split(), values, strict=True):
            cell, is_number = row[column], isinstance(value, int | Decimal)
            require(Decimal(cell) == value if is_number else cell in (value or "", f"'{value}"), fault)


def check_holdings(pack: ZipFile, manifest: Json, events: list[Event], scope: Scope, totals: Totals) -> None:
    def after(some: Iterable[Event]) -> list[tuple[Any, ...]]:
        for event in some:
            add(totals, event, event.new_for, every_move=bool(scope.trades))
        return [row for row in holdings(totals) if scope.holds(row[0], "" if row[4] else row[1])]

    days, daily = defaultdict(list), []
    for event in events:
        if scope.is_within(event) and (event.moves or event.new_for or event.topic == "day.closed/1"):
            days[event.day].append(event)
    opening = after(filter(scope.is_before, events))
    for day in sorted(days):
        daily += [(day, *row[:4], row[2] - row[3]) for row in after(days[day]) if not row[4]]
    check_table(pack, "positions", "day account series long short net", daily)
    for name, rows in (("opening", opening), ("closing", after([]))):
        stated = [(*position, None) for position in manifest[name]["positions"]]
        stated += [
            (account, asset, None, None, Decimal(amount)) for account, asset, amount in manifest[name]["balances"]
        ]
        require(stated == rows, f"the {name} figures in the manifest do not follow from the events")
        check_table(pack, name, "account item long short amount", rows)


def check_lists(pack: ZipFile, events: list[Event], scope: Scope) -> None:
    cancelled = {getattr(each, "undoes", 0) for each in events}
    trades, prices, postings = [], [], []
    for event in filter(scope.is_within, events):
        stamp = event.seq, event.day
        if event.topic == "trade.novated/1" and scope.has_series(event.moves[0][1]):
            (buyer, series, _, _, price, lots, *_), (seller, *_) = event.moves[:2]
            terms = event.trade, series, buyer, seller, lots, Decimal(price)
            trades.append((*stamp, *terms, str(event.seq in cancelled).lower()))
        if event.topic.startswith("price.") and scope.has_series(event.series):
            prices.append((*stamp, event.series, Decimal(event.price)))
        for posting in event.postings:
            series = posting.get("series", "")
            for account, amount in legs(posting):
                mine = getattr(event, "account", "") in scope.subjects and account == posting["account"]
                if not account.startswith(HOUSES) and (
                    scope.holds(account, series) or (mine and scope.has_series(series))
                ):
                    postings.append((*stamp, account, posting["asset"], posting["kind"], series, amount))
    check_table(pack, "trades", "seq day trade series buyer seller quantity price cancelled", trades)
    check_table(pack, "prices", "seq day series price", prices)
    check_table(pack, "postings", "seq day account asset kind series amount", postings)


def verify(pack: ZipFile, public_key: str, checkpoint: str | None = None) -> Iterator[str]:
    """Gives a line for each check that passes, and raises at the first that does not."""
    swollen = [each for each in pack.infolist() if each.file_size > (1 << 20) + 200 * each.compress_size]
    require(not swollen and len(pack.namelist()) <= 64, "the zip is too large to be a pack")
    keys = trusted_keys(public_key)
    manifest = signed_statement(pack.read("manifest.json"), "pack", keys)
    require(manifest.get("calculation", 1) in (1, 2), "its tables are by a calculation that this script lacks")
    yield "signature     ok  by a key that was given"
    check_files(pack, manifest["files"])
    yield f"files         ok  all {len(manifest['files'])} match the manifest"
    events, undone, _ = (list(proved_events(pack, f"{each}.jsonl", manifest)) for each in ("events", "undone", "annex"))
    yield f"proofs        ok  every event is in the tree of {manifest['known_at']} with root {manifest['root']}"
    scope = Scope(manifest["scope"])
    openings = check_seals(events, scope)
    check_streams(events, undone, scope)
    yield f"completeness  ok  for {scope.words}, and no more: {assurance(events, scope)}"
    check_holdings(pack, manifest, events, scope, stated_by(openings.values()))
    check_lists(pack, events, scope)
    yield "figures       ok  holdings, trades, postings and prices follow from the events"
    for undo in (each for each in events if each.topic == "load.undone/1"):
        yield f"undo          ok  events {undo.to + 1} to {undo.seq - 1} were undone: {undo.reason}"
    if checkpoint:
        check_extends(manifest, *checkpoint_head(Path(checkpoint).read_bytes(), keys))
        yield "checkpoint    ok  the pack's tree is the checkpoint's, or extends it"
    yield f"not checked       {NOT_CHECKED}"


def assurance(events: list[Event], scope: Scope) -> str:
    if scope.trades:
        return "a trade has no seal; its stream has no gap, and that it has no later event rests on the signature"
    days = [each.day for each in events if each.topic == "day.sealed/1" and each.subject in scope.subjects]
    said = f"every event sealed up to the close of {max(days)} is here" if days else "no close has sealed any of it"
    if unsealed := sum(each.unsealed for each in events):
        said += f"; {unsealed} later ones rest on the signature"
    return said + ("; that no account or series is missing rests on the signature" if scope.is_listed_on_trust else "")


def main(arguments: list[str]) -> int:
    getcontext().prec = 80  # so that no sum is rounded
    try:
        require(len(arguments) in (2, 3), "give PACK PUBLIC_KEY [CHECKPOINT]")
        with ZipFile(arguments[0]) as pack:
            for line in verify(pack, *arguments[1:]):
                print(line.encode("unicode_escape").decode())
    except Exception as error:  # whatever is wrong with the input, the pack has not passed
        cause = str(error) if isinstance(error, Failed) else f"{type(error).__name__} {error}"
        print("FAILED:", cause.encode("unicode_escape").decode())
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
