"""A scenario as data: its model, its file format and its checks."""
