"""Real label files: reading them and learning from them."""
