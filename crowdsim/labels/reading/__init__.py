"""Reading a label file, in any format and layout, into a `Dataset`. Start at `reader`."""
