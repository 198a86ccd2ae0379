"""Proof that nothing was altered or left out: signed checkpoints, packs, verification and export."""
