"""Tools for disputes and regulators. They read only the general shape of events."""
