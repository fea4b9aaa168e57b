"""One programme over the whole horizon: the `horizon` simulator, and the bound."""
