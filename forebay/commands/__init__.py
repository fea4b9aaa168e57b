"""The public functions. Each derives its own problem from a study, and runs it."""
