"""The adapters, each of which turns one type of decision into search variables and back."""
