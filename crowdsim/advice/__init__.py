"""From a pilot's labels to a fitted crowd and a recommended policy."""
