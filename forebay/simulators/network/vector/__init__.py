"""The vector engine: one basin's step, worked out ahead as straight-line code for many lanes."""
