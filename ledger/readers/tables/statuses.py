"""Whether a row stands. One that does not is never booked as live."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ledger.model.refusal import Refusal
from ledger.readers.notation import quoted
from ledger.readers.tables.cells import Unread, key, text_of, word_in, words
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.steps import LeftOut, Step

STANDING = words(
    """
    filled fill fullyfilled partiallyfilled partialfill partfilled partial executed traded trade done dealt confirmed
    affirmed matched cleared novated registered booked posted settled complete completed processed allocated approved
    accepted valid ok good success successful succeeded normal active live new open final official published received
    credited paid verified reconciled y yes true
    成交 已成交 全部成交 完全成交 部分成交 部份成交 已成 部成 確認 确认 已確認 已确认 已配對 已配对 已結算 已结算
    已交收 已登記 已登记 完成 已完成 成功 有效 正常 已入賬 已入账 已入帳 已到賬 已到账
    已批准 已處理 已处理 是
    """
)
WAITING = words(
    """
    pending unconfirmed unmatched unfilled working queued submitted requested draft awaiting held onhold
    待處理 待处理 待確認 待确认 未確認 未确认 未成交 待成交 未配對 未配对 處理中 处理中
    """
)
FAILED = words(
    """
    rejected reject declined refused failed expired lapsed
    拒絕 拒绝 已拒絕 已拒绝 被拒 失敗 失败 廢單 废单 已過期 已过期
    """
)
CANCELLED = words(
    """
    cancelled canceled cancel cancellation tradecancel cxl cxld canc void voided bust busted deleted delete reversed
    reversal returned bounced
    取消 已取消 撤銷 撤销 已撤銷 已撤销 撤單 撤单 已撤 已撤單 已撤单 作廢 作废 已作廢 已作废 刪除 删除 已刪除 已删除
    沖銷 冲销 沖正 冲正
    """
)
CANCELLING = CANCELLED - words("reversed reversal returned")  # "Margin returned" describes a payment that stands
FILLERS = words("trade deal fully in full")
EXECUTIONS = words("f 1 2 limit market manual electronic voice auto cross")  # FIX codes of fills, and ways to trade
STILL_AN_ORDER = words("new open active live accepted received")  # as the status of an order
UNDOING = words("cancel_trade reverse_deposit cancel_obligation reject_transfer withdraw_transfer")
REQUESTS = words("withdraw notify_deposit transfer_position give_up exercise")  # they wait for an answer
UNDONE_BY = {"trade": "cancel_trade", "fill": "cancel_trade", "deposit": "reverse_deposit"}
MAX_LINES = 5  # named in a warning


def _words_of(text: str) -> list[str]:
    return re.findall(r"[a-z]+|[^ -~]+", text.lower())


def status_in(cell: object) -> str:
    """A status as one word of the lists. In a phrase, such as "Filled 已成交", all the words must mean the same."""
    word = word_in(cell)
    parts = [part for part in _words_of(text_of(cell)) if part not in FILLERS]
    for known in (STANDING, WAITING, FAILED, CANCELLED):
        if word not in known and parts and known.issuperset(parts):
            return parts[0]
    return word


def mentions_cancelling(text: str) -> bool:
    """In a phrase short enough to be a status, such as "Busted by exchange"."""
    parts = set(_words_of(text))
    return len(parts) <= 4 and bool(parts & CANCELLING) and not parts & {"not", "no", "order", "fee"}


class Statuses:
    """The status columns under one header."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns

    def steps(self, kind: str, found: Sequence[Column]) -> list[Step]:
        """They come before all others: a row that is left out need not be complete."""
        ids = self._columns.own("id", "execution_id")[:1]
        steps = []
        for column in found:
            judge = _Judge(self, kind, column)
            steps.append(Step("", [column.place, *(each.place for each in ids)], judge.read, short_cut=judge.short_cut))
        return steps

    @cached_property
    def fallen(self) -> dict[str, int]:
        """The line on which the file says that an id was cancelled or rejected."""
        ids = self._columns.own("id", "execution_id")
        places = [column.place for column in self._columns.own("status", "state", "order_status", "execution_type")]
        if not ids or not places:
            return {}
        lines, harmless = dict[str, int](), set[Any]()
        for line, cells in self._columns.scan():
            for place in places:
                if cells[place] in harmless:
                    continue
                if status_in(str(cells[place])) in CANCELLED | FAILED:
                    lines.setdefault(_id_in(cells[ids[0].place]), line)
                elif len(harmless) < 1000:
                    harmless.add(cells[place])
        return {name: line for name, line in lines.items() if name and name not in self.undone}

    @cached_property
    def undone(self) -> set[str]:
        """The ids that commands in the same file undo. Their rows are booked, so that those commands can be."""
        types, named = self._columns.own("type"), self._columns.own(*UNDONE_BY)
        if not types or not named:
            return set()
        undoing = {key(kind) for kind in UNDONE_BY.values()}
        rows = (cells for _, cells in self._columns.scan() if key(str(cells[types[0].place])) in undoing)
        return {_id_in(cells[column.place]) for cells in rows for column in named} - {""}


def _id_in(cell: object) -> str:
    return "" if isinstance(cell, Unread) else text_of(cell)


class _Judge:
    """One status column, on the rows of one type of command."""

    def __init__(self, statuses: Statuses, kind: str, column: Column) -> None:
        self._statuses, self._kind, self._column = statuses, kind, column
        self._standing = STANDING | {""}
        if column.name == "order_status":
            self._standing -= STILL_AN_ORDER
        if column.name == "execution_type":
            self._standing |= EXECUTIONS
        if kind in UNDOING:
            self._standing |= CANCELLED | (FAILED if kind == "reject_transfer" else set())
        if kind in REQUESTS:
            self._standing |= WAITING

    def short_cut(self, cells: Sequence[Any], ids: Sequence[Any] = ()) -> Sequence[Any] | None:
        all_stand = all(status_in(cell) in self._standing for cell in set(cells))
        return cells if all_stand and not self._statuses.fallen else None

    def read(self, cell: Any, id_cell: Any = "") -> None:
        word, name = status_in(cell), _id_in(id_cell)
        if word in self._standing:
            line = self._statuses.fallen.get(name)
            if line and self._kind not in UNDOING:
                cause = f"line {line} says that {quoted(name)} does not stand; remove the line that is out of date"
                raise Refusal("conflict", cause, "status")
        elif word in WAITING or word in FAILED:
            # An order can fail after a part of it was filled, so its status does not tell which rows stand.
            if self._column.name == "order_status" and word in FAILED:
                raise self._column.refusal(text_of(cell), "so the row may or may not be a fill", "status")
            raise LeftOut("doubtful", text_of(cell).lower())
        elif word not in CANCELLED:
            raise self._column.refusal(text_of(cell), "and the ledger cannot tell whether the row stands", "")
        elif name not in self._statuses.undone:
            raise self._cancelled(text_of(cell))

    def _cancelled(self, text: str) -> Refusal:
        """It is not just left out: an earlier file may have booked it, and then it would stay live."""
        cause = f"{self._column.label} says {quoted(text)}, so the row cannot be booked as live"
        undoing = f"; if it was loaded before, send a {UNDONE_BY[self._kind]}" if self._kind in UNDONE_BY else ""
        return Refusal("doubtful", f"{cause}; remove it, or load the rest with --keep-going{undoing}", "status")


class Omissions:
    """The rows of a sheet that were left out, for one warning."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._lines: list[int] = []

    def add(self, left_out: LeftOut, line: int) -> None:
        self._counts[left_out.cause] += 1
        if len(self._lines) < MAX_LINES:
            self._lines.append(line)

    def warning(self) -> str:
        if not self._counts:
            return ""
        counts = ", ".join(f"{count:,} {status}" for status, count in self._counts.items())
        more = ", ..." if self._counts.total() > MAX_LINES else ""
        return f"rows that do not stand were left out: {counts} (line {', '.join(map(str, self._lines))}{more})"
