"""Participants, their accounts and their agreements."""
