"""Stored results read back: logs, frames, charts and the HTML page."""
