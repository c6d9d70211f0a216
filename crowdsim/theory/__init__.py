"""Limits to measure a policy against. They use hidden facts, so no strategy can reach them."""
