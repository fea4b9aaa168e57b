"""Comparing methods at equal budgets, and ranking tables."""
