"""The methods of `Ledger` that ask for a view: one for each in the catalogue."""

from typing import Unpack

from ledger.books.books import Books
from ledger.views import catalogue
from ledger.views.answer import Answer
from ledger.views.filters import Filters
from ledger.views.listing import Listing


class ViewMethods:
    _books: Books

    def view(self, name: str, **filters: Unpack[Filters]) -> Answer:
        """Any view by its name, such as "positions"."""
        return catalogue.answer(self._books, name, filters)

    def iterate(self, name: str, **filters: Unpack[Filters]) -> Listing:
        """Any view by its name, with its rows read as they are taken, so that a long one needs little memory."""
        return Listing(self._books, name, filters)

    def positions(self, **filters: Unpack[Filters]) -> Answer:
        """Open positions, by clearing account and series. A range gives them for each clearing day."""
        return self.view("positions", **filters)

    def balances(self, **filters: Unpack[Filters]) -> Answer:
        """The collateral in each collateral account, by asset. A range gives it for each clearing day."""
        return self.view("balances", **filters)

    def obligations(self, **filters: Unpack[Filters]) -> Answer:
        """What is due, when, and whether it was paid. A range chooses by when each was raised."""
        return self.view("obligations", **filters)

    def postings(self, **filters: Unpack[Filters]) -> Answer:
        """Every entry in a collateral account. An amount is positive when the participant gains it."""
        return self.view("postings", **filters)

    def contracts(self, **filters: Unpack[Filters]) -> Answer:
        """The contracts that novation made: the house faces each side of a trade."""
        return self.view("contracts", **filters)

    def series(self, **filters: Unpack[Filters]) -> Answer:
        """The last trading and settlement days of the series named, or else of every series held."""
        return self.view("series", **filters)

    def prices(self, **filters: Unpack[Filters]) -> Answer:
        """Closing and final prices, and how each was found."""
        return self.view("prices", **filters)

    def margin(self, **filters: Unpack[Filters]) -> Answer:
        """Margin as last assessed, and any input that it was missing. A range gives it for each clearing day."""
        return self.view("margin", **filters)

    def deliveries(self, **filters: Unpack[Filters]) -> Answer:
        """Who is to deliver what to whom, and whether the house still guarantees it."""
        return self.view("deliveries", **filters)

    def collateral(self, **filters: Unpack[Filters]) -> Answer:
        """What is held, its worth in HKD, what is required and the surplus. A range gives each clearing day."""
        return self.view("collateral", **filters)

    def value_dates(self, **filters: Unpack[Filters]) -> Answer:
        """Withdrawals and notified deposits, with their value dates."""
        return self.view("value_dates", **filters)

    def limits(self, **filters: Unpack[Filters]) -> Answer:
        """How much of each position limit and capital limit is used."""
        return self.view("limits", **filters)

    def breaches(self, **filters: Unpack[Filters]) -> Answer:
        """Breaches of limits and duties, and their cures. A range chooses by when each began."""
        return self.view("breaches", **filters)

    def large_positions(self, **filters: Unpack[Filters]) -> Answer:
        """The open positions that are large enough to be reported."""
        return self.view("large_positions", **filters)

    def fund(self, **filters: Unpack[Filters]) -> Answer:
        """What each participant holds in the Reserve Fund, and what is required of it."""
        return self.view("fund", **filters)

    def defaults(self, **filters: Unpack[Filters]) -> Answer:
        """Grounds for default, and the defaults that were declared."""
        return self.view("defaults", **filters)

    def waterfall(self, **filters: Unpack[Filters]) -> Answer:
        """Who bore each layer of a defaulter's loss, and what they have had back."""
        return self.view("waterfall", **filters)

    def termination(self, **filters: Unpack[Filters]) -> Answer:
        """Each account's figures after the house's own failure."""
        return self.view("termination", **filters)

    def services(self, **filters: Unpack[Filters]) -> Answer:
        """When trading, clearing, money settlement and collateral management are open on a day."""
        return self.view("services", **filters)

    def warnings(self, **filters: Unpack[Filters]) -> Answer:
        """Typhoons, extreme conditions and black rain. For the warnings of a load, see `Loaded`."""
        return self.view("warnings", **filters)

    def explain(self, **filters: Unpack[Filters]) -> Answer:
        """Postings with their arithmetic; or, by `kind`, calls, margin or positions."""
        return self.view("explain", **filters)

    def history(self, **filters: Unpack[Filters]) -> Answer:
        """Events in the order of the log: the life of a trade, account, series or delivery, across streams."""
        return self.view("history", **filters)

    def disputes(self, **filters: Unpack[Filters]) -> Answer:
        """Each dispute, with its claim and how far it has got."""
        return self.view("disputes", **filters)

    def participants(self, **filters: Unpack[Filters]) -> Answer:
        """Who is admitted."""
        return self.view("participants", **filters)

    def accounts(self, **filters: Unpack[Filters]) -> Answer:
        """Clearing accounts, each with its collateral account and its client."""
        return self.view("accounts", **filters)

    def products(self, **filters: Unpack[Filters]) -> Answer:
        """The terms of each product in the catalogue."""
        return self.view("products", **filters)

    def parameters(self, **filters: Unpack[Filters]) -> Answer:
        """The parameters in force, each with its source."""
        return self.view("parameters", **filters)

    def loads(self, **filters: Unpack[Filters]) -> Answer:
        """Each load, with its files, the release that decided it, and whether it was undone."""
        return self.view("loads", **filters)

    def approvals(self, **filters: Unpack[Filters]) -> Answer:
        """Requests for a second operator: who asked for what, and who approved or declined it."""
        return self.view("approvals", **filters)

    def refusals(self, **filters: Unpack[Filters]) -> Answer:
        """The commands that were refused in a load with `keep_going`."""
        return self.view("refusals", **filters)
