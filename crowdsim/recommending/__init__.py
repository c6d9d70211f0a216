"""`recommend`, which stands above both the advice and the real job that is to follow it."""
