"""One small language for objectives and constraints: parsed, bound to names, evaluated."""
