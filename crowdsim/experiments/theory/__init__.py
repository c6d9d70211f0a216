"""Bounds to measure a policy against. They use hidden facts, which no strategy can see."""
