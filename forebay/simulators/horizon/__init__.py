"""Optimises the operation of all steps at once, for the `horizon` simulator and the bound."""
