"""The sentences, tables and charts of `calibrate` and `recommend`."""
