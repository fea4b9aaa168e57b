"""A checked basin: its nodes, its links, and the values that they hold."""
