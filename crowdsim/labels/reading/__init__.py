"""From a label file in any layout to a `Dataset`."""
