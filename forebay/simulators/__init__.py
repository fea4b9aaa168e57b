"""Inner solvers: what runs a batch of values over a batch of scenarios."""
