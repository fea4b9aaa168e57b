"""The `forebay` command, which parses its arguments, calls `commands` and prints the answer."""
