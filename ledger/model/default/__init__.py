"""A participant's default, and the house's own failure."""
