"""Finding the header, the dates and the series in rows of cells."""
