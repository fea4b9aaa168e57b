"""The `forebay` command: parse, call studies, print."""
