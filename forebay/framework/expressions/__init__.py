"""One language for objectives, constraints and formulas: parsed, bound to names, evaluated."""
