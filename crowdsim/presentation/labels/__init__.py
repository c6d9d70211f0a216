"""What `inspect` and `aggregate` found, as people see it."""
