"""Measuring a job's real error, on a sample that an expert checks."""
