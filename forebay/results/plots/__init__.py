"""The plots of results, drawn by matplotlib."""
