"""The numbers that a result shows, worked out once from its file."""
