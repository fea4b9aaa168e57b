"""Outer searches, one a file."""
