"""Spreading evaluations over this machine's threads or a Dask cluster."""
