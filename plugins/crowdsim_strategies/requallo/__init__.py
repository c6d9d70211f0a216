"""Li et al. (2016): spend a tight budget on the tasks closest to a quality requirement."""
