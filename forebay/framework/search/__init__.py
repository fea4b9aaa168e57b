"""The search loop, with its history, its journal and its stopping rules."""
