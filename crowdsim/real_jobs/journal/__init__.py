"""A job's journal, and the state that is read from it."""
