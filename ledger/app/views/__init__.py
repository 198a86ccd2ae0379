"""The views that can be asked for, and how a question is put to them."""
