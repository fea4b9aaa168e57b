"""What simulators, optimizers and adapters implement, and the data that they exchange."""
