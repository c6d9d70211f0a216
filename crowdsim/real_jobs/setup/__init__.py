"""Starting a job: its items, its gold tasks and its policy."""
