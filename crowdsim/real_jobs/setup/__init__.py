"""Starting a job: its items, its gold tasks and its policy, and the checks that they must pass."""
