"""Read models, one module a view, folded from events into SQLite. They hold no clearing rule, and are disposable."""
