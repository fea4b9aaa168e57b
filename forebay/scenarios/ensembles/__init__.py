"""Sets of scenarios: from files, from the record, or from a generator."""
