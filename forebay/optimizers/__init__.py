"""The optimizers, which search for the best decisions, and the parts that they share."""
