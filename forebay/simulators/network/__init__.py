"""The `network` simulator: a min-cost flow each step."""
