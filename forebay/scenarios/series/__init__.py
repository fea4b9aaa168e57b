"""Reading tables of time series, and putting their columns on a run's steps."""
