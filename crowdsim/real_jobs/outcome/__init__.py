"""What a job has found so far: its labels, and what to make of its workers."""
