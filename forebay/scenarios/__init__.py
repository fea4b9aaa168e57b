"""Calendars, units, series files and ensembles of scenarios."""
