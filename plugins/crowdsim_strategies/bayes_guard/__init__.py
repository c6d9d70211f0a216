"""Learn every worker online, stop on the posterior, and guard against those who cheat."""
