"""Runs other people's models, usually in worker processes, so that a crash ends only one run."""
