"""Stress tests: fixed policies over many scenarios."""
