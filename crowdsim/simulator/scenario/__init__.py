"""A scenario as data: its keys, its file format and its checks."""
