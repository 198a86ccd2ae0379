"""The Reserve Fund."""
