"""Encodings of decisions as search variables, one a file."""
