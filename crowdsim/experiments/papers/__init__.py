"""The papers' experiments, run again, and a verdict on each of their claims."""
