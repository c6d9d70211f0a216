"""Real jobs: running a policy on real labelling work, through files or on Label Studio."""
