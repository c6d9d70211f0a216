"""The results of a stress test, as people see them."""
