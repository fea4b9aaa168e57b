"""Arithmetic that is written once, and then run for many candidates and scenarios at a time."""
