"""Calendars, time steps and units."""
