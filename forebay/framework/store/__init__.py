"""Writing any file safely, and reading results."""
