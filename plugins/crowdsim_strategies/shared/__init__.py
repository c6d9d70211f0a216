"""The parts that more than one strategy uses."""
