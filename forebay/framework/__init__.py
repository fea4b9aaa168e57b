"""The contracts, the search loop and the file handling. None of it is specific to water."""
