"""Proof that nothing was altered or left out: signed checkpoints, packs, verification and export.

Code belongs here if it makes or checks something that an auditor relies on. The Merkle tree is in `ledger.store`.
"""
