"""What commands find, as typed findings, and the writers of each format."""
