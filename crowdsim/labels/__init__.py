"""Real label data: reading label files into a `Dataset`, and analysing it."""
