"""Each kind of series file, as rows of cells or as a finished table."""
