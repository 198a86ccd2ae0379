"""The console for auditors, and the HTTP API."""
