"""Stress tests: every attack against every policy, and a search for the worst."""
