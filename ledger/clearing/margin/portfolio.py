"""Margin for one account's positions in one group of products, net or gross."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import repeat
from operator import add, mul
from typing import TypeAlias

from ledger.clearing.margin.scenarios import NO_LOSS, THIRDS, LotRisk
from ledger.model.amounts import ZERO, plain, rounded

Holding: TypeAlias = tuple[str, int, int, LotRisk]  # series, long, short
SPELLED = 12  # series and sides that a sum in a working lists
MILLIONTH = Decimal("0.000001")


def net_margin(holdings: Sequence[Holding]) -> tuple[Decimal, str]:
    """The worst scenario plus the spread charge, and at least the short option minimum."""
    per_spread, value = ZERO, ZERO
    totals: Sequence[Decimal] = NO_LOSS
    months: dict[str, Decimal] = {}
    minimums = {"": ZERO, "C": ZERO, "P": ZERO}
    for _, long, short, risk in holdings:
        net = Decimal(long - short)
        losses = map(mul, repeat(net), risk.losses)
        totals = list(losses if totals is NO_LOSS else map(add, totals, losses))
        months[risk.month] = months.get(risk.month, ZERO) + net * risk.delta
        if risk.per_spread > per_spread:
            per_spread = risk.per_spread
        if short > long and risk.right:
            minimums[risk.right] -= net * risk.short_minimum
            value -= net * risk.value
    worst = max(totals)
    scan = max(ZERO, worst) / THIRDS
    spreads = _spreads(months.values())
    amount = scan + spreads * per_spread
    minimum = max(minimums.values())
    working = _scan_working(holdings, totals.index(worst), scan) if scan else "no scenario loses"
    if spreads:
        working += f" + {plain(spreads):f} spreads x {plain(per_spread):f}"
    if minimum > amount:
        amount = minimum
        written = _written(holdings, "C" if minimums["C"] == minimum else "P")
        terms = _spelled(written, lambda risk: -risk.short_minimum, minimum)
        working = f"short option minimum {terms}, as that exceeds ({working})"
    if value:
        working += f" + shorts' market value {_spelled(_written(holdings, 'C', 'P'), lambda risk: -risk.value, value)}"
    return amount + value, working


def _spreads(deltas: Iterable[Decimal]) -> Decimal:
    """How much of the long months' delta the short months offset."""
    long = short = ZERO
    for delta in deltas:
        if delta > ZERO:
            long += delta
        else:
            short -= delta
    return min(long, short)


def _scan_working(holdings: Sequence[Holding], scenario: int, scan: Decimal) -> str:
    return f"{_spelled(holdings, lambda risk: risk.losses[scenario] / THIRDS, scan)} (scenario {scenario + 1})"


def _written(holdings: Sequence[Holding], *rights: str) -> Iterator[Holding]:
    return (each for each in holdings if each[2] > each[1] and each[3].right in rights)


def _spelled(holdings: Iterable[Holding], a_long_lot: Callable[[LotRisk], Decimal], total: Decimal) -> str:
    """Net lots times a rate, for the first few series, and then what the rest add to make up the total."""
    terms = list[str]()
    for series, long, short, risk in holdings:
        net, rate = long - short, a_long_lot(risk)
        if not (amount := net * rate):
            continue
        if len(terms) == SPELLED:
            terms.append(f"{'-' if total < 0 else '+'} {rounded(abs(total), risk.currency)} for the other series")
            break
        total -= amount
        side = "long" if net > 0 else "short"
        terms.append(f"{'-' if amount < ZERO else '+'} {abs(net)} {side} {series} x {_rate(rate)}")
    return " ".join(terms).removeprefix("+ ")


def _rate(a_lot: Decimal) -> str:
    """To six places, with no zeros at the end."""
    return str(abs(a_lot).quantize(MILLIONTH)).rstrip("0").removesuffix(".")


def gross_margin(holdings: Sequence[Holding]) -> tuple[Decimal, str]:
    """Each series and side alone."""
    total, terms = ZERO, list[str]()
    for series, long, short, risk in holdings:
        for lots, side in ((long, "long"), (short, "short")):
            if lots:
                a_lot, reason = lot_margin(risk, is_long=side == "long")
                total += lots * a_lot
                if len(terms) <= SPELLED:
                    terms.append(f"{lots} {side} {series} x {_rate(a_lot)} ({reason})")
    if len(terms) > SPELLED:
        terms[SPELLED] = "the other series likewise"
    return total, " + ".join(terms)


@lru_cache(maxsize=1 << 14)
def lot_margin(risk: LotRisk, *, is_long: bool) -> tuple[Decimal, str]:
    loss = max(risk.losses) if is_long else min(risk.losses)
    amount = max(ZERO, loss if is_long else -loss) / THIRDS
    reason = f"scenario {risk.losses.index(loss) + 1}"
    if is_long or not risk.right:
        return amount, reason
    if risk.short_minimum > amount:
        amount, reason = risk.short_minimum, "short option minimum"
    return amount + risk.value, reason + (" and market value" if risk.value else "")
