"""The hidden facts of one replication: tasks, their truths, and workers."""
