"""Lengths of time, in seconds."""

HOUR, DAY, WEEK = 3600.0, 86_400.0, 604_800.0
