"""The likeliest of the guesses that fit a gap."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from heapq import nsmallest
from itertools import islice

from ledger.disputes.reconciling import figure_guesses, trade_guesses
from ledger.disputes.reconciling.breaks import Explanation, money
from ledger.disputes.reconciling.gaps import Gap, Guess

Guesser = Callable[[Gap], Iterator[Guess]]

# These name something that the ledger has or lacks. The others work a figure out from the gap, so they need all of it.
OF_FACTS: tuple[Guesser, ...] = (trade_guesses.whole_trades, figure_guesses.missing_inputs, figure_guesses.payments)
OF_FIGURES: tuple[Guesser, ...] = (
    figure_guesses.closing_prices,
    figure_guesses.rates,
    figure_guesses.fees,
    trade_guesses.trade_prices,
    trade_guesses.trade_sizes,
    trade_guesses.trade_sides,
    trade_guesses.unknown_trades,
    trade_guesses.other_lots,
)
MOST_TRIED = 1000  # guesses of one sort that fit; among very many trades, many fit by chance
MOST_OTHERS = 2  # other causes in a hint


def not_closed(day: date) -> Explanation:
    return Explanation("not closed", f"the ledger has not closed {day}, so it has not worked out that day's figures")


def explain(gap: Gap) -> Explanation:
    def misfits(guess: Guess) -> int:
        return sum(not gap.fits(guess.effect, seen) for seen in gap.beside)

    def rank(guess: Guess) -> tuple[int, float, Decimal]:
        return misfits(guess), guess.doubt, abs(gap.own.weigh(guess.effect))

    found: list[Guess] = []
    for guesser in OF_FACTS if gap.or_less else (*OF_FACTS, *OF_FIGURES):
        fitting = (guess for guess in guesser(gap) if gap.fits(guess.effect))
        found += nsmallest(MOST_OTHERS + 1, islice(fitting, MOST_TRIED), key=rank)
    if not found:
        return _unknown(gap)
    best, *rest = sorted(found, key=rank)
    others = _worth_telling(best, [guess for guess in rest if misfits(guess) == misfits(best)])
    hint = ". Or: ".join(guess.hint for guess in (best, *others))
    if gap.or_less:
        hint = f"the file has no call, so only a part of the gap shows. It would be so if {hint}"
    return Explanation(best.cause, hint, best.events, best.is_exact and not gap.or_less)


def _worth_telling(best: Guess, rest: list[Guess]) -> list[Guess]:
    """The likeliest of each other cause; and then any that is just as likely as the best, such as an equal trade."""
    by_cause = {best.cause: best}
    for guess in rest:
        by_cause.setdefault(guess.cause, guess)
    _, *others = by_cause.values()
    equals = [guess for guess in rest if guess.cause == best.cause and guess.doubt <= 2 * best.doubt]
    named = {guess.hint: guess for guess in equals if guess.events and guess.hint != best.hint}
    return [*others, *named.values()][:MOST_OTHERS]


def _unknown(gap: Gap) -> Explanation:
    amount = money(abs(gap.own.excess), gap.asset)
    return Explanation("unknown", f"no one trade, price, rate, fee or payment makes {amount}; there may be several")
