"""clearledger: an event-sourced clearing ledger for HKCC and SEOCH.

The names below are the whole public API. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ledger.api import Ledger
    from ledger.books.writer import Loaded
    from ledger.evidence.consistency import verify_checkpoint
    from ledger.evidence.pack_check import verify_pack
    from ledger.evidence.rotation import rotate_key, trust_keys
    from ledger.evidence.signing import encrypt_key, keygen
    from ledger.evidence.verification import Check, Verdict
    from ledger.model.refusal import Refusal
    from ledger.views.answer import Answer
    from ledger.views.filters import Filters
    from ledger.views.listing import Listing

__all__ = [
    "Answer",
    "Check",
    "Filters",
    "Ledger",
    "Listing",
    "Loaded",
    "Refusal",
    "Verdict",
    "encrypt_key",
    "keygen",
    "rotate_key",
    "trust_keys",
    "verify_checkpoint",
    "verify_pack",
]

_HOMES = {
    "Answer": "views.answer",
    "Check": "evidence.verification",
    "Filters": "views.filters",
    "Ledger": "api",
    "Listing": "views.listing",
    "Loaded": "books.writer",
    "Refusal": "model.refusal",
    "Verdict": "evidence.verification",
    "encrypt_key": "evidence.signing",
    "keygen": "evidence.signing",
    "rotate_key": "evidence.rotation",
    "trust_keys": "evidence.rotation",
    "verify_checkpoint": "evidence.consistency",
    "verify_pack": "evidence.pack_check",
}


def __getattr__(name: str) -> object:
    """Each name is imported when it is first used: the lower layers share this package, and start-up stays short."""
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(import_module(f"ledger.{_HOMES[name]}"), name)
