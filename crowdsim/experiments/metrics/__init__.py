"""The metrics of one run, and their means and differences over replications."""
