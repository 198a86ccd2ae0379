"""Whether a service is open."""

from datetime import datetime

from ledger.clearing.market import Market
from ledger.model.market import Product


def require_open(market: Market, service: str, product: Product | None, at: datetime) -> None:
    """Refuse a request while the weather has its service shut."""
