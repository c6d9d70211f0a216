"""Real label data: reading it, and learning from it."""
