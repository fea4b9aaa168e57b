"""The parts of a search: its first candidates, its stages, resuming, and its test scores."""
