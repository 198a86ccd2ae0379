"""FIX: reports of one side, and execution reports."""

from decimal import Decimal

import pytest
from fix_reports import ADMITTED, BUYER, ELEVEN, SELLER, Reader, execution, fixt, framed, held, load, report

from ledger import Refusal

BOUGHT = "A buys 3 HSI-2024-05 17000"
BUY, SELL = f"552=1 {BUYER}", f"552=1 {SELLER}"
LEGS = "55=HSI 442=3 555=2 600=HSI-2024-05 624=1 637=17000 564=C 600=HSI-2024-06 624=2 637=17050 564=O"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def test_one_side_is_a_fill_and_its_contra_party_is_not_booked(read):
    assert read(report(sides="552=1 54=1 453=3 448=B 452=17 448=A 452=4 448=B 452=18")) == [f"R1 {BOUGHT}"]
    assert read.warnings == []


@pytest.mark.parametrize("shared", ["1003=M", "880=M", "17=M", "1003=M 17=M 570=Y"])
@pytest.mark.parametrize("make", [report, fixt])
@pytest.mark.parametrize("together", [True, False])
def test_the_two_sides_of_a_match_are_two_fills(book, tmp_path, make, shared, together):
    book.load(ADMITTED)
    pair = [make(shared, sides=BUY), make(shared, name="R2", sides=SELL)]
    for messages in [pair, pair] if together else [pair[:1], pair[1:], pair]:
        load(book, tmp_path, *messages)
    assert book.rows("positions", "account net") == ["A/house 3", "B/house -3"]


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(
    "messages",
    [
        [
            fixt("1003=M", sides=BUY),
            fixt("1003=M", name="R2", sides=SELL),
            fixt("1003=M 487=1", name="R3", sides=SELL),
            fixt("1003=M 487=2 32=5", name="R4", sides=BUY),
        ],
        [
            report("17=M", sides=BUY),
            report("17=M", name="R2", sides=SELL),
            report("487=1 572=R2", name="R3", sides=""),
            report("487=2 572=R1 32=5", name="R4", sides=BUY),
        ],
        [
            execution(),
            execution("1=B 54=2"),
            execution("150=H 17=E2 19=E1 1=B 54=2"),
            execution("150=G 17=E2 19=E1 32=5"),
        ],
        [
            execution("20=0 150=1", "FIX.4.2"),
            execution("20=0 150=2 1=B 54=2", "FIX.4.2"),
            execution("20=1 150=2 17=E2 19=E1 1=B 54=2", "FIX.4.2"),
            execution("20=2 150=1 17=E3 19=E1 32=5", "FIX.4.2"),
        ],
    ],
    ids=["5.0", "4.4", "executions", "4.2"],
)
def test_a_correction_reaches_only_its_own_side(book, tmp_path, messages, together):
    book.load(ADMITTED)
    for each in [messages] if together else [[message] for message in messages]:
        load(book, tmp_path, *each)
    assert load(book, tmp_path, *messages).accepted == 0
    assert book.rows("positions", "account net") == ["A/house 5"]


def test_cancellations_that_share_an_id_cancel_both_fills_of_an_earlier_load(read):
    read.in_ledger = {"R1", "R2"}
    both = [report("487=1 17=M", name=name, sides="") for name in ("R1", "R2")]
    assert read(*both) == ["R1:cancel cancels R1", "R2:cancel cancels R2"]


def test_a_cancellation_with_no_side_must_fit_one_fill(read):
    bought, cancel = fixt("1003=M", sides=BUY), fixt("1003=M 487=1", name="R3", sides="")
    assert read(bought, cancel)[-1].endswith("cancels M:buy")
    assert read.refused(bought, fixt("1003=M", name="R2", sides=SELL), cancel) == (3, 54)


def test_one_side_can_cancel_a_whole_trade_but_not_repeat_or_replace_it(read):
    whole = fixt("1003=M")
    assert read(whole, fixt("1003=M 487=1", name="R2", sides=BUY))[-1] == "M:cancelled cancels M"
    assert read.refused(whole, fixt("1003=M", name="R2", sides=BUY)) == (2, 1003)
    assert read.refused(report(), report("487=2 572=R1", name="R2", sides=BUY)) == (2, 572)


def test_a_spread_and_its_allocations(read):
    found = read.commands(report(LEGS, sides=f"{SELL} 78=2 79=x 80=1 79=y 80=2 136=1 137=60 139=4"))
    assert [f"{each.account} {each.side} {each.quantity} {each.price} {each.effect} {each.fee}" for each in found] == [
        "B/x sell 1 17000 close 10",
        "B/y sell 2 17000 close 20",
        "B/x buy 1 17050 open 10",
        "B/y buy 2 17050 open 20",
    ]


def test_a_spread_is_not_booked_beside_the_executions_of_its_legs(read):
    legs = execution("17=E2 442=2"), execution("17=E3 442=2 54=2 55=HSI-2024-06 31=17050")
    expected = [f"E2:buy {BOUGHT}", "E3:sell A sells 3 HSI-2024-06 17050"]
    assert read(execution("55=HSI 442=3 31=-50"), *legs) == read(*legs, execution(LEGS)) == expected


def test_news_of_orders_is_ignored_in_silence(read):
    news = [execution(f"17=N{kind} 150={kind} 32=0 21=1") for kind in "0458ACDI"]
    assert read(*news, execution("41=C0 851=1"), execution("17=0 20=3 150=2"), framed("35=9")) == [f"E1:buy {BOUGHT}"]
    assert read.warnings == []


def test_equal_parts_of_one_match_are_each_booked_and_a_resend_is_not(book, tmp_path):
    book.load(ADMITTED)
    load(book, tmp_path, execution("1003=M"), execution("1003=M 17=E2"), execution("1003=M 43=Y"))
    assert held(book) == ["HSI-2024-05 6"]


def test_a_corrected_fill_keeps_its_time(read):
    fill, _, corrected = read.commands(execution(), execution(f"150=G 17=E2 19=E1 31=17001 60={ELEVEN}"))
    assert (corrected.at, corrected.price) == (fill.at, 17001)


@pytest.mark.parametrize(
    ("words", "tag"),
    [("150=J", 150), ("150=", 150), ("19=E0", 19), ("150=G", 19), ("54=8", 54), ("54=", 54), ("1362=2", 1362)],
)
def test_a_doubtful_execution_is_refused(read, words, tag):
    assert read.refused(execution(words)) == (1, tag)


@pytest.mark.parametrize("link", ["17=E1", "17=OTHER", f"60={ELEVEN}", "880=M 32=6"])
def test_a_fill_that_is_reported_in_both_ways_is_booked_once(read, link):
    capture, alone = report(link, sides=BUY), execution("17=E9 31=17005")
    for messages in ([execution("880=M"), capture], [capture, execution("880=M")]):
        assert [each.id for each in read.commands(*messages, alone)] == ["R1", "E9:buy"]


def test_a_report_repeats_the_execution_of_an_earlier_load(book, tmp_path):
    book.load(ADMITTED)
    load(book, tmp_path, execution())
    assert load(book, tmp_path, report("17=E1", sides=BUY)).accepted == 0


def test_a_fill_that_is_cancelled_in_both_ways_is_cancelled_once(read):
    booked = execution(), report("17=E1", sides=BUY), execution("150=H 17=E2 19=E1")
    assert read(*booked, report("487=1 572=R1", name="R2", sides=BUY)) == [f"R1 {BOUGHT}", "R2 cancels R1"]
    assert read.refused(*booked) == (3, 35)


@pytest.mark.parametrize(
    ("words", "values", "account"),
    [
        ("1=K7", {}, "K7"),
        ("1=K7 581=1", {"participant": "A"}, "A/K7"),
        ("1= 581=1", {"participant": "A"}, "A/omnibus"),
        ("1=", {"participant": "A"}, "A"),
        ("1=", {"account": "K7"}, "K7"),
        ("1= 453=1 448=B 452=4", {"account": "K7"}, "B/K7"),
        ("1= 453=1 448=K7 452=24", {}, "K7"),
    ],
)
def test_set_gives_what_a_side_leaves_out(read, words, values, account):
    (fill,) = read.commands(execution(words), values=values)
    assert (fill.account, fill.participant) == (account, values.get("participant", ""))


@pytest.mark.parametrize("message", [execution("1=K8"), report()])
def test_set_never_changes_an_account(read, message):
    with pytest.raises(Refusal, match="--set account"):
        read.commands(message, values={"account": "K7"})


@pytest.mark.parametrize(
    ("fees", "fee"),
    [
        ("136=3 137=30 138=HKD 139=4 137=1.62 139=6 137=90 139=3", Decimal("31.62")),
        ("136=1 137=10.54 139=4 891=1", Decimal("31.62")),
        ("136=1 137=90 139=3", None),
        ("136=1 137=4 138=USD 139=4", None),
    ],
)
def test_the_fee_is_the_exchanges_with_the_levy(read, fees, fee):
    assert read.commands(execution(fees))[0].fee == fee
