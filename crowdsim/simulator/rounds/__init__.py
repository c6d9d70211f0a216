"""Running a strategy in batches. A real job and its simulation both do it with this code."""
