"""Margin: scenarios, portfolios and additional margin."""
