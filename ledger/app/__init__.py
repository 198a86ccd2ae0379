"""The front door: the API, command line, web console, file readers and audit tools."""
