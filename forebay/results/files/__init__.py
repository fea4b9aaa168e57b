"""The groups of a result's NetCDF file."""
