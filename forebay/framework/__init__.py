"""The contracts, the loop and the files around them. Nothing here knows of water."""
