"""Reading text and YAML files into documents that know their line numbers."""
