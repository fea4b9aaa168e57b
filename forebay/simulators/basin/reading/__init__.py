"""Reading a basin file, and checking it."""
