"""From candidates to scores: decisions, objectives, constraints and scenario weights."""
