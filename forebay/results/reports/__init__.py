"""Findings as sections, and the writers for the terminal, the web page and tables."""
