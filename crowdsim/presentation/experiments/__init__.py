"""The results of an experiment, as people see them."""
