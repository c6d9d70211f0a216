"""The simulator: a scenario, the world drawn from it, and the market that runs in that world."""
