"""The basin model that every water simulator shares, and its indices."""
