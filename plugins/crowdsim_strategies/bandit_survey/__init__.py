"""Abraham et al. (2013): learn, task by task, which crowd to ask."""
