"""Calendars, units and series files."""
