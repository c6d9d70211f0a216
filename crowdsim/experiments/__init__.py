"""Experiments: many runs of the simulator, their results, and what is built on them."""
