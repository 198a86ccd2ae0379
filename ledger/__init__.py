"""clearledger: an event-sourced clearing ledger for HKCC and SEOCH.

The names below are the whole public API. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ledger.app.api import Ledger
    from ledger.app.audit.pack_check import verify_pack
    from ledger.app.audit.signing import keygen
    from ledger.app.audit.verification import Check, Verdict
    from ledger.app.views.asking import Answer, Filters
    from ledger.app.writer import Loaded
    from ledger.model.refusal import Refusal

__all__ = ["Answer", "Check", "Filters", "Ledger", "Loaded", "Refusal", "Verdict", "keygen", "verify_pack"]

_HOMES = {
    "Answer": "app.views.asking",
    "Check": "app.audit.verification",
    "Filters": "app.views.asking",
    "Ledger": "app.api",
    "Loaded": "app.writer",
    "Refusal": "model.refusal",
    "Verdict": "app.audit.verification",
    "keygen": "app.audit.signing",
    "verify_pack": "app.audit.pack_check",
}


def __getattr__(name: str) -> object:
    """Each name is imported when it is first used: the lower layers share this package, and start-up stays short."""
    if name not in _HOMES:
        raise AttributeError(f"module 'ledger' has no attribute {name!r}")
    return getattr(import_module(f"ledger.{_HOMES[name]}"), name)
