"""What `calibrate` and `recommend` found, as people see it."""
