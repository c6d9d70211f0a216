"""The public functions that first compute a result and then present it."""
