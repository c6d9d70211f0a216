"""Planning the runs of a scenario, and doing them here, in child processes or on a cluster."""
