"""A job's journal: the events that it holds, how they are stored, and the state that they give."""
