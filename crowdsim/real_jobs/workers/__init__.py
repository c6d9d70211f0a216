"""A real job's workers: how well each does, and whom the policy would stop using or pause."""
